"""Put the page together."""

from collections.abc import Iterator, Sequence
from itertools import chain
from os import PathLike

from swpc_core import storage
from swpc_core.settings.controls import CONTROLS
from swpc_core.tables import drawing, html
from swpc_lab.controls.refit import Control, run_control
from swpc_lab.decoder.evidence import Evidence
from swpc_lab.page import signal, thresholds, trials, usable, using
from swpc_lab.page.controls import section as compared
from swpc_lab.page.markup import counted, element, note


def write_page(
    evidence: Evidence,
    path: str | PathLike[str],
    name: str = "",
    controls: Sequence[Control] | None = None,
) -> None:
    """`name` is the decoder's. Unless the `controls` are given, they are fitted here."""
    if controls is None:
        controls = [run_control(control, evidence) for control in CONTROLS]
    title, quality = f"Report on {name or 'a decoder'}", signal.measure(evidence)
    sound = [channel for channel in quality.channels if channel not in quality.complaints]
    sections = {
        "Is it usable?": usable.section(evidence, controls),
        "Is the signal good?": signal.section(evidence, quality),
        "What is it using?": chain(using.section(evidence, sound), compared(evidence, controls)),
        "What would another threshold give?": thresholds.section(evidence),
        "What happened in each trial?": trials.section(evidence),
    }
    body = [element("h1", title), *_introduction(evidence)]
    with drawing.house_style():
        for heading, section in sections.items():
            body += [element("h2", heading), *section]
    version = storage.library_versions().get("swpc", "")
    body.append(note(f"Made by swpc {version}: research software, not a medical device."))
    storage.write_text(path, html.document(title, body))


def _introduction(evidence: Evidence) -> Iterator[str]:
    decoder = evidence.decoder
    minutes = sum(run.signal.shape[1] / run.sfreq for run in evidence.runs) / 60
    yield element(
        "p",
        f"{decoder.definition.label}, which is to tell {', '.join(decoder.classes)} and rest "
        f"apart. {'Fitted' if evidence.cross_validated else 'Tested'} on "
        f"{counted(len(evidence.runs), 'recording')}, {minutes:.1f} minutes in all: "
        f"{', '.join(evidence.names)}.",
    )
    if evidence.cross_validated:
        caveat = (
            " The threshold was then set on those same results, so hits and false commands look "
            "better here than they will on a new recording."
        )
        yield note(
            "The scores are cross-validated: each trial was scored by a model that was trained "
            f"without it.{caveat * decoder.threshold_fitted}"
        )
    elif not decoder.fitted_on:
        yield note(
            "This decoder file doesn't say what it was fitted on. If that includes any of these "
            "recordings, the scores flatter it."
        )
