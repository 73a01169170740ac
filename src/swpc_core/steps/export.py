"""Export a method that the workflow trained as a decoder file: its first fold and seed."""

from collections.abc import Mapping
from typing import Any

from swpc_core.data.amplitude import typical_amplitude
from swpc_core.data.store import Signals
from swpc_core.decoder.decoder import Decoder
from swpc_core.models.store import read_fold
from swpc_core.steps.cases import Cases


def export(values: dict[str, Any], inputs: Mapping[str, Any], output: str) -> None:
    cases, case, seed = Cases(values, inputs), values["cases"][0], values["seeds"][0]
    seed = seed if cases.method.seeded else 0
    stored = [read_fold(path, 0, [seed]) for path in inputs["models"]]
    channels, timing = tuple(stored[0][1]), cases.timing(case)
    signals = Signals(dict(zip(values["subjects"], inputs["signals"], strict=True)))
    Decoder(
        method=cases.method.name,
        models=dict(zip(cases.method.recipes, (m[0] for m, _ in stored), strict=True)),
        classes=cases.classes,
        channels=channels,
        sfreq=timing.sfreq,
        mains_hz=values["mains_hz"],
        window=timing.window,
        step=timing.step,
        rule=cases.rule(case, 0, seed),
        amplitude_uv=typical_amplitude(signals.stream(*r, channels) for r in cases.folds[0].train),
        settings=values["settings"] | case["settings"],
    ).save(output)
