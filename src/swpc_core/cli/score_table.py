"""Print scores beside their chance levels."""

from collections.abc import Mapping

_ROWS = (
    ("acc", "ACC", "{:.1%}"),
    ("triggered_acc", "Triggered ACC", "{:.1%}"),
    ("hit_rate", "Hit rate", "{:.1%}"),
    ("wrong_rate", "Wrong-class rate", "{:.1%}"),
    ("repeats", "Repeats per trial", "{:.2f}"),
    ("false_per_min", "False commands per minute", "{:.1f}"),
    ("rest_open", "Rest with the gate open", "{:.1%}"),
    ("delay_s", "Median delay of a hit", "{:.2f} s"),
    ("gate_auc", "Gate AUC", "{:.2f}"),
    ("nmcc", "Normalised MCC", "{:.2f}"),
)


def score_table(scores: Mapping[str, float]) -> str:
    def cell(metric: str, form: str) -> str:
        return f"{form.format(scores[metric]) if metric in scores else '-':>9}"

    extent = f"{scores['n_trials']:.0f} trials, {scores['rest_minutes']:.1f} min of rest"
    lines = [f"{extent:<30}{'score':>9}{'chance':>9}"]
    lines += [f"{label:<30}{cell(m, form)}{cell(f'chance_{m}', form)}" for m, label, form in _ROWS]
    return "\n".join(f"  {line}" for line in lines)
