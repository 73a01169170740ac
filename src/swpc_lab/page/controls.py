"""The controls beside the decoder, and what each one's score means."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from swpc_core.settings.controls import CONTROLS
from swpc_lab.controls.refit import Control
from swpc_lab.decoder.evidence import Evidence
from swpc_lab.page.markup import box, element, note, table

_BOXES = {
    "close": ("bad", "comes close."),
    "apart": ("good", "passed."),
    "unclear": ("warn", "unclear."),
}


def section(evidence: Evidence, controls: Sequence[Control]) -> Iterator[str]:
    yield element("h3", "Controls")
    yield element(
        "p",
        "A control is a decoder that should find little imagery. If it scores about as well as "
        "the real one, the real one may not be finding imagery either.",
    )
    metrics = [m for m in ("triggered_acc", "gate_auc") if m in evidence.scores]
    forms = {"triggered_acc": ("Triggered ACC", "{:.0%}"), "gate_auc": ("Gate AUC", "{:.2f}")}

    def row(label: str, scores: Mapping[str, float], reads: str) -> list[str]:
        return [label, *(forms[m][1].format(scores.get(m, np.nan)) for m in metrics), reads]

    if made := [row(CONTROLS[c.name], c.scores, c.about) for c in controls if c.verdict]:
        chance = {"triggered_acc": 1 / len(evidence.decoder.classes), "gate_auc": 0.5}
        rows = [row("This decoder", evidence.scores, ""), *made, row("Chance", chance, "")]
        yield table(["", *(forms[m][0] for m in metrics), "What it reads"], rows, prose=True)
    for control in controls:
        if control.verdict:
            kind, word = _BOXES[control.verdict.kind]
            yield box(kind, f"{CONTROLS[control.name]}: {word}", control.verdict.sentence)
        else:
            yield box("warn", f"{CONTROLS[control.name]}: not checked,", f"as {control.about}.")
    if made and not evidence.cross_validated:
        yield note(
            "The controls were cross-validated on these recordings alone. With fewer trials than "
            "the decoder learned from, they pass more easily than on the page of swpc fit."
        )
