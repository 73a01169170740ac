"""Run a method's models over every window of the test streams. No label comes near."""

import logging

from swpc_core.scoring.scorer import MethodScorer
from swpc_core.scoring.store import Probabilities, write_probabilities
from swpc_core.signals.store import Signals, read_sets
from swpc_core.signals.windows import Timing
from swpc_core.steps.jobs import ScoreJob
from swpc_core.swpc.rule import Outputs
from swpc_core.training.model import rows_read
from swpc_core.training.store import read_fold, read_reference
from swpc_lab.quality.streams import monitored

logger = logging.getLogger(__name__)


def score(job: ScoreJob, output: str) -> None:
    timing, signals = Timing(job.sfreq, job.window, job.step_samples), Signals(job.signals)
    scored = []
    for number, fold in enumerate(read_sets(job.sets)[0]):
        stored = {module: read_fold(path, number, job.seeds) for module, path in job.models.items()}
        by_seed: dict[int, list[Outputs]] = {seed: [] for seed in job.seeds}
        reference = read_reference(next(iter(job.models.values())), number)
        rows = rows_read(model for models, _ in stored.values() for model in models)
        for subject, name in fold.test:
            stream = signals.stream(subject, name, channels=next(iter(stored.values()))[1])
            origin = f"subject {subject}, run {name}"
            stream = monitored(stream, reference, origin, rows)
            for position, seed in enumerate(job.seeds):
                models = {module: each[position] for module, (each, _) in stored.items()}
                scorer = MethodScorer(job.recipes, models, timing, fold.amplitude_uv, origin)
                by_seed[seed].append(scorer.whole(stream))
            logger.info("Scored %s: %d windows", origin, len(by_seed[seed][-1].gate))
        scored.append(by_seed)
    probabilities = Probabilities(timing.window, timing.step, scored)
    write_probabilities(output, probabilities, {"step": timing.step})
