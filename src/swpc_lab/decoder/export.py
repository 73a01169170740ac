"""Export a method that the workflow trained as a decoder file: its first fold and seed."""

from swpc_core.signals.fingerprint import fingerprints
from swpc_core.signals.store import Signals
from swpc_core.signals.streams import typical_amplitude
from swpc_core.steps.cases import Cases
from swpc_core.steps.jobs import ExportJob
from swpc_core.training.store import read_fold
from swpc_lab.decoder.decoder import Decoder
from swpc_lab.quality.limits import Limits
from swpc_lab.quality.streams import reference_of


def export(job: ExportJob, output: str) -> None:
    cases, case, seed = Cases(job), job.cases[0], job.seeds[0] if job.method.seeded else 0
    stored = {module: read_fold(path, 0, [seed]) for module, path in job.models.items()}
    channels, timing = tuple(next(iter(stored.values()))[1]), cases.timing(case)
    streams = Signals(job.signals).training_streams(cases.folds[0], channels)
    own = [run for run in cases.folds[0].train if run[0] == job.unit[2]]
    Decoder(
        method=job.method.name,
        models={module: models[0] for module, (models, _) in stored.items()},
        classes=cases.classes,
        channels=channels,
        sfreq=timing.sfreq,
        mains_hz=job.mains_hz,
        window=timing.window,
        step=timing.step,
        rule=cases.rule(case, 0, seed),
        amplitude_uv=typical_amplitude(streams),
        limits=Limits(),
        reference=reference_of(streams),
        settings=job.settings | case.settings,
        fitted_on=fingerprints(Signals(job.signals).stream(*run, channels) for run in own),
    ).save(output)
