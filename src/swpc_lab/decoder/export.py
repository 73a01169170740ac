"""Export a method that the workflow trained as a decoder file: its first fold and seed."""

from typing import Any

from swpc_core.steps.evaluate import Subject
from swpc_core.steps.plan import Evaluation, SubjectFiles
from swpc_core.storage import read_json
from swpc_core.training.store import read_fits
from swpc_lab.decoder.decoder import Decoder
from swpc_lab.quality.reference import Reference
from swpc_lab.quality.streams import reference_of


def export(
    evaluation: Evaluation,
    subjects: list[tuple[str, SubjectFiles]],
    cues: list[str],
    mains_hz: float | None,
    settings: dict[str, Any],
    decoder: str,
) -> None:
    """`cues` are those of every subject that it may have trained on."""
    subject, case = Subject(evaluation, *subjects[0]), evaluation.cases[0]
    seed, fold, timing = subject.seeds[0], subject.folds[0], subject.timing(case.gate)
    fit = read_fits(subject.files.models[case.gate.key], [seed])[0]
    if fit.reference:
        reference = Reference(**fit.reference.arrays)
    else:
        streams = [(subject.signals.read(run), run.described) for run in fold.train]
        reference = reference_of([run.with_channels(fit.channels, name) for run, name in streams])
    own = {run.name for run in fold.train if run.subject == subject.name}
    prints = [
        run["fingerprint"]
        for each in map(read_json, cues)
        for run in each["runs"]
        if (run["name"] in own if each["subject"] == subject.name else run["part"] != "test")
    ]
    Decoder(
        method=evaluation.method.name,
        models={module: by_seed[0] for module, by_seed in fit.models.items()},
        classes=subject.signals.classes,
        channels=fit.channels,
        sfreq=timing.sfreq,
        mains_hz=mains_hz,
        window=timing.window,
        step=timing.step,
        rule=subject.rule(case, 0, seed),
        amplitude_uv=fold.amplitude_uv,
        reference=reference,
        monitored=evaluation.monitored,
        settings=settings | case.settings,
        fingerprints=tuple(prints),
    ).save(decoder)
