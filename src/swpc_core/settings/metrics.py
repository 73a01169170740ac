"""The metrics that tables and pages show and tests compare, and how each is printed."""

from typing import NamedTuple


class Metric(NamedTuple):
    label: str
    """For the head of a column."""
    words: str
    """For the start of a line."""
    scale: float = 100
    """From the stored value to the printed one: shares become percentages."""
    decimals: int = 1
    unit: str = "%"

    def show(self, value: float) -> str:
        return f"{value * self.scale:.{self.decimals}f}{self.unit}"


METRICS = {
    "net_hit_rate": Metric("Net hits (%)", "Net hits"),
    "net_hit_area": Metric("Net-hit area (%)", "Net-hit area (for ranking)"),
    "hit_rate": Metric("Hits (%)", "Hit rate"),
    "class_blind_rate": Metric("Class-blind (%)", "Class-blind level"),
    "wrong_rate": Metric("Wrong (%)", "Wrong-class rate"),
    "precision": Metric("Precision (%)", "Precision"),
    "repeats": Metric("Repeats", "Repeats per trial", 1, 2, ""),
    "false_per_min": Metric("False / min", "False commands per minute", 1, 1, ""),
    "sham_rate": Metric("Sham (%)", "Sham trials with a command"),
    "ignored_rate": Metric("Ignored (%)", "Ignored trials with a command"),
    "rest_open": Metric("Rest open (%)", "Rest with the gate open"),
    "blocked": Metric("Blocked (%)", "Time blocked"),
    "delay_s": Metric("Delay (s)", "Median delay of a hit", 1, 2, " s"),
    "acc": Metric("ACC (%)", "ACC"),
    "triggered_acc": Metric("Triggered ACC (%)", "Triggered ACC"),
    "identification_acc": Metric("Identification (%)", "Identification accuracy"),
    "mi_recall": Metric("MI recall (%)", "MI recall"),
    "rest_specificity": Metric("Rest specificity (%)", "Rest specificity"),
    "gate_auc": Metric("Gate AUC", "Gate AUC", 1, 2, ""),
    "nmcc": Metric("nMCC", "Normalised MCC", 1, 2, ""),
}
THRESHOLD_FREE = ("net_hit_area", "triggered_acc", "gate_auc", "blocked")
"""These are the same at any threshold."""
OF_CLASSES = ("class_blind_rate", "wrong_rate", "triggered_acc")
"""These say nothing of a switch, which has one class."""
