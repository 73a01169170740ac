"""The metrics that tables can show and tests can compare, and how each is printed."""

from typing import NamedTuple


class Printed(NamedTuple):
    label: str
    scale: float = 100
    """From the stored value to the printed one: shares become percentages."""
    decimals: int = 1


METRICS = {
    "net_hit_rate": Printed("Net hits (%)"),
    "hit_rate": Printed("Hits (%)"),
    "class_blind_rate": Printed("Class-blind (%)"),
    "wrong_rate": Printed("Wrong (%)"),
    "precision": Printed("Precision (%)"),
    "repeats": Printed("Repeats", 1, 2),
    "false_per_min": Printed("False / min", 1),
    "sham_rate": Printed("Sham (%)"),
    "rest_open": Printed("Rest open (%)"),
    "blocked": Printed("Blocked (%)"),
    "delay_s": Printed("Delay (s)", 1, 2),
    "acc": Printed("ACC (%)"),
    "triggered_acc": Printed("Triggered ACC (%)"),
    "identification_acc": Printed("Identification (%)"),
    "mi_recall": Printed("MI recall (%)"),
    "rest_specificity": Printed("Rest specificity (%)"),
    "gate_auc": Printed("Gate AUC", 1, 2),
    "nmcc": Printed("nMCC", 1, 2),
}
THRESHOLD_FREE = ("triggered_acc", "gate_auc", "blocked")
"""These are the same at any threshold."""
