"""Export a method that the workflow trained as a decoder file: its first fold and seed."""

from typing import Any

from swpc_core.signals.fingerprint import fingerprints
from swpc_core.steps.evaluate import Subject
from swpc_core.steps.plan import Evaluation, SubjectFiles
from swpc_core.training.store import read_fits
from swpc_lab.decoder.decoder import Decoder
from swpc_lab.quality.streams import reference_of


def export(
    evaluation: Evaluation,
    subjects: list[tuple[str, SubjectFiles]],
    mains_hz: float,
    settings: dict[str, Any],
    decoder: str,
) -> None:
    subject, case = Subject(evaluation, *subjects[0]), evaluation.cases[0]
    seed, fold, timing = subject.seeds[0], subject.folds[0], subject.timing(case.gate)
    fit = read_fits(subject.files.models[case.gate.key], [seed])[0]
    streams = [
        subject.signals.read(run).with_channels(fit.channels, run.described) for run in fold.train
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
        reference=reference_of(streams),
        settings=settings | case.settings,
        fitted_on=fingerprints(stream for stream in streams if stream.subject == subject.name),
    ).save(decoder)
