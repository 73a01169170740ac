"""Write a decoder's page. Its words are in `templates/decoder.html`."""

from collections.abc import Sequence
from os import PathLike

from swpc_core import storage
from swpc_core.scoring.commands import confusion, of_class
from swpc_core.scoring.statistics import poisson_interval
from swpc_core.settings.controls import CONTROLS
from swpc_core.settings.metrics import METRICS, OF_CLASSES
from swpc_core.signals.channels import among
from swpc_core.tables import drawing
from swpc_core.tables.markup import html_templates
from swpc_core.tables.table import Table
from swpc_core.tables.timeline import timeline_pages
from swpc_lab.controls.checks import Scores
from swpc_lab.controls.refit import Control, run_control
from swpc_lab.decoder.evidence import Evidence
from swpc_lab.decoder.verdict import Goal, counted, verdict
from swpc_lab.page import figures, measures


def write_page(
    evidence: Evidence,
    path: str | PathLike[str],
    name: str = "",
    controls: Sequence[Control] | None = None,
    goal: Goal | None = None,
) -> None:
    """`name` is the decoder's. Unless the `controls` are given, they are fitted here."""
    if controls is None:
        controls = [run_control(control, evidence) for control in CONTROLS]
    decoder, scores = evidence.decoder, evidence.scores
    channels = measures.measure_channels(evidence)
    sound = [channel.name for channel in channels if not channel.complaint]
    templates = html_templates("swpc_lab.page")
    templates.filters |= {"plain": measures.plain, "counted": counted}
    page = templates.get_template("decoder.html")
    with drawing.house_style():
        text = page.render(
            title=f"Report on {name or 'a decoder'}",
            evidence=evidence,
            decoder=decoder,
            scores=scores,
            switch=len(decoder.classes) == 1,
            minutes=sum(run.signal.shape[1] / run.sfreq for run in evidence.runs) / 60,
            verdict=verdict(evidence, controls, goal),
            interval=poisson_interval(scores["false_commands"], scores["rest_minutes"]),
            confusion=confusion(scores),
            channels=channels,
            absent=[
                name
                for name in decoder.channels_read
                if not among([name], evidence.wide[0].channels)
            ],
            rhythms=measures.measure_rhythms(evidence, sound) if sound else None,
            controls=controls,
            curve=measures.sweep(evidence),
            timelines=timeline_pages(list(measures.timelines(evidence))),
            version=storage.library_versions().get("swpc", ""),
            **_TOOLS,
        )
    storage.write_text(path, text)


def _shown(scores: Scores, name: str) -> str:
    metric = METRICS[name.removeprefix("chance_").partition("[")[0]]
    return metric.show(scores[name]) if name in scores else ""


_TOOLS = {
    "CONTROLS": CONTROLS,
    "METRICS": METRICS,
    "OF_CLASSES": OF_CLASSES,
    "draw": figures,
    "of_class": of_class,
    "of_text": Table.of_text,
    "picture": drawing.picture,
    "shown": _shown,
}
