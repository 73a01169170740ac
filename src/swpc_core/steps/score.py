"""Run a method's models over every window of the test streams. No label comes near."""

import logging
from collections.abc import Mapping
from typing import Any

from swpc_core.data.store import Signals, read_sets
from swpc_core.decoding.outputs import MethodScorer, Outputs
from swpc_core.decoding.store import Probabilities, write_probabilities
from swpc_core.decoding.windows import usable_windows
from swpc_core.errors import SwpcError
from swpc_core.methods import SCORED_METHODS
from swpc_core.models.store import read_fold

logger = logging.getLogger(__name__)


def score(values: dict[str, Any], inputs: Mapping[str, Any], output: str) -> None:
    method, seeds = SCORED_METHODS[values["method"]], values["seeds"]
    window, step = values["window"], values["step"]
    signals = Signals(dict(zip(values["subjects"], inputs["signals"], strict=True)))
    scored = []
    for number, fold in enumerate(read_sets(inputs["sets"])[0]):
        stored = [read_fold(path, number, seeds) for path in inputs["models"]]
        by_seed: dict[int, list[Outputs]] = {seed: [] for seed in seeds}
        for subject, name in fold.test:
            stream = signals.stream(subject, name, channels=stored[0][1])
            usable = usable_windows(stream.usable, window, step)
            if not len(usable):
                raise SwpcError(f"subject {subject}, run {name}: it is shorter than window_s")
            for position, seed in enumerate(seeds):
                models = dict(zip(method.recipes, (m[position] for m, _ in stored), strict=True))
                scorer = MethodScorer(method, models, window, step)
                by_seed[seed].append(scorer(stream.signal, usable))
            logger.info("Subject %s, run %s: %d windows", subject, name, len(usable))
        scored.append(by_seed)
    write_probabilities(output, Probabilities(window, step, scored), {"step": step})
