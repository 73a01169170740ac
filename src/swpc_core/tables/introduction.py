"""What a reader must know of a run before its tables. Planning imports this."""

import json
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from swpc_core.methods import Method
from swpc_core.settings.loading import select
from swpc_core.settings.settings import Settings
from swpc_core.tables.item import Dataset, in_words


def how_it_ran(
    settings: Settings, methods: Iterable[Method], used: Mapping[str, Any]
) -> Iterator[str]:
    """`used` holds the settings that the main scores depend on."""
    methods = list(methods)
    own = [method.label for method in methods if method.rule != "swpc"]
    threshold = f"The threshold is τ = {settings.threshold:g}"
    threshold += f", except for {in_words(own)}." if own else "."
    yield (
        f"Windows of {settings.window_s:g} s slide in steps of {settings.step} samples. "
        f"{threshold if len(own) < len(methods) else 'Each method sets its own threshold.'} "
        f"A command needs the gate open for at least {settings.dwell_s:g} s, and commands are at "
        f"least {settings.refractory_s:g} s apart. {_seeds(len(settings.seeds), methods)}"
    )
    if changed := "; ".join(_changed(used)):
        yield f"The main scores rest on these changed settings: {changed}."


def cautions(settings: Settings, datasets: Iterable[Dataset]) -> Iterator[str]:
    if simulated := [each.name for each in datasets if each.simulated]:
        yield (
            f"Simulated data: {', '.join(simulated)}. Its scores show that the workflow runs. "
            "They are no evidence about real EEG."
        )
    if settings.filter.zero_phase:
        yield (
            "The filter is zero-phase. It uses future samples, so no live decoder can match "
            "these scores."
        )


def _seeds(count: int, methods: list[Method]) -> str:
    fixed = [method.label for method in methods if not method.seeded]
    if len(fixed) == len(methods):
        return "No method has randomness, so each is fitted once."
    score = f"is its mean over {count} seeds" if count > 1 else "comes from one seed"
    if not fixed:
        return f"A subject's score {score}."
    verbs = ("have", "are") if len(fixed) > 1 else ("has", "is")
    return (
        f"{in_words(fixed)} {verbs[0]} no randomness, and {verbs[1]} fitted once. "
        f"For {in_words([m.label for m in methods if m.seeded])}, a subject's score {score}."
    )


def _changed(used: Mapping[str, Any]) -> list[str]:
    """Those that differ from their defaults. The seeds have a sentence of their own."""
    defaults = select(Settings(), used)
    return [
        f"{key} = {json.dumps(value)}"
        for key, value in sorted(used.items())
        if key != "seeds" and json.dumps(value) != json.dumps(defaults[key])
    ]
