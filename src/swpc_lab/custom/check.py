"""Try a method on simulated EEG, for the faults that would make its scores wrong."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import cycle

import numpy as np

from swpc_core.datasets import catalog, simulation
from swpc_core.methods import Method, Recipe
from swpc_core.pipeline import Signals, train
from swpc_core.scoring.scorer import MethodScorer
from swpc_core.scoring.scores import judge
from swpc_core.settings.loading import override
from swpc_core.settings.settings import Settings
from swpc_core.signals.cues import describe_cues, labelled_runs
from swpc_core.signals.folds import Fold
from swpc_core.signals.prepare import filter_runs
from swpc_core.signals.windows import Timing, count_windows
from swpc_core.steps.checks import check_signal
from swpc_core.swpc.rule import Outputs, Rule
from swpc_lab.custom.calling import look_ahead, seeded

SHORT = {
    "simulation.seed": 0,
    "simulation.trials_per_run": 30,
    "training.learning_rate": 0.003,
    "training.min_epochs": 40,
    "training.max_epochs": 40,
    "prescreener_ssl.epochs": 1,
    "classifier_ssl.epochs": 1,
    "filter.zero_phase": False,
}
LEAST_AUC, LEAST_ACCURACY = 0.6, 0.7
"""Guessing gets 21 of 30 trials right once in 47 tries."""
WINDOWS = 240
"""The length of the stretch that is scored again and again."""
CUTS = (1, 7, 45, 100, 173, 230)
"""Windows after which the future is replaced."""
CHUNKS = (1, 1, 1, 2, 5, 1, 17)
TOLERANCE = 1e-3


@dataclass(frozen=True)
class Finding:
    question: str
    answer: str
    good: bool
    detail: str


def check_method(method: Method, settings: Settings) -> Iterator[Finding]:
    """Train on two runs of one simulated subject, and test on a third."""
    settings = override(settings, SHORT)
    spec = catalog.describe("demo", settings)
    check_signal(settings, [method.name], "the simulation", spec.trial_s, spec.rate_hz)
    runs = simulation.load(spec, "1")[:3]
    streams = filter_runs(runs, "1", settings.filter, spec.rate_hz, spec.mains_hz)
    described = describe_cues(runs, streams, spec.classes, None)
    *taught, test = labelled_runs(described, settings.rest)
    by_name, fold = {s.name: s for s in streams}, Fold("the simulation", tuple(taught), (test,))
    signals = Signals(lambda run: by_name[run.name], spec.classes)
    timing = Timing(spec.rate_hz, round(settings.window_s * spec.rate_hz), settings.step)
    method = replace(method, recipes={m: _unguarded(r) for m, r in method.recipes.items()})

    def trained() -> Callable[[], MethodScorer]:
        fit = train(method.recipes, signals, fold, settings, settings.seeds[:1])
        models = {module: by_seed[0] for module, by_seed in fit.models.items()}
        return lambda: MethodScorer(method.recipes, models, timing)

    start, rule = trained(), Rule(0.5, False, 1, 1)
    scores = judge("swpc", [start().whole(streams[2])], [rule], [test.labels], timing, 0)
    auc, accuracy = scores["gate_auc"], scores["triggered_acc"]
    learns = auc >= LEAST_AUC and accuracy >= LEAST_ACCURACY
    detail = f"gate AUC {auc:.2f}, and {accuracy:.0%} of trials classed rightly; chance is 0.5, 50%"
    yield Finding("Learns", "yes" if learns else "NO", learns, detail)

    samples = (WINDOWS - 1) * timing.step + timing.window
    signal = streams[2].signal[:, :samples]
    whole = _rows(start(), signal, timing)
    noise = _gap(whole, _rows(start(), signal, timing))
    yield _repeats(noise, _gap(whole, _rows(trained()(), signal, timing)))
    yield _looks_ahead(start, signal, timing)
    gap = _gap(whole, _rows(start(), signal, timing, CHUNKS))
    problem = "its probabilities move by up to {:.2g} when windows come a few at a time, as live"
    yield _finding("Depends on the chunking", gap * (gap > TOLERANCE), noise, problem)


def _unguarded(recipe: Recipe) -> Recipe:
    """Training would stop at a model that looks ahead. Here that is one finding of four."""
    source = recipe.source and replace(recipe.source, guarded=False)
    return replace(recipe, source=source, start=recipe.start and _unguarded(recipe.start))


def _repeats(scoring: float, training: float) -> Finding:
    for gap, doing in ((scoring, "scoring one signal twice"), (training, "training twice")):
        if gap > TOLERANCE:
            detail = f"{doing} with one seed moves its probabilities by up to {gap:.2g}"
            return Finding("Repeats itself", "NO", False, detail)
    return Finding("Repeats itself", "yes", True, "")


def _looks_ahead(start: Callable[[], MethodScorer], signal: np.ndarray, timing: Timing) -> Finding:
    def rows(each: np.ndarray) -> np.ndarray:
        with seeded(0):
            return _rows(start(), each, timing)

    gap = look_ahead(rows, signal, timing.window, timing.step, CUTS)
    problem = "a window's probabilities move by up to {:.2g} with the signal after its end"
    return _finding("Looks ahead in time", gap, _gap(rows(signal), rows(signal)), problem)


def _finding(question: str, gap: float, noise: float, problem: str) -> Finding:
    if not gap:
        return Finding(question, "no", True, "")
    if noise > TOLERANCE:
        return Finding(question, "UNKNOWN", False, "its scores are random, so none compare")
    return Finding(question, "YES", False, problem.format(gap))


def _rows(
    scorer: MethodScorer, signal: np.ndarray, timing: Timing, chunks: tuple[int, ...] = (WINDOWS,)
) -> np.ndarray:
    """The gate and the classes of each window, scored so many windows at a time."""
    total, first, sizes = (
        count_windows(signal.shape[1], timing.window, timing.step),
        0,
        cycle(chunks),
    )
    parts: list[Outputs] = []
    while count := min(next(sizes), total - first):
        stop = (first + count - 1) * timing.step + timing.window
        part = signal[:, first * timing.step : stop]
        parts.append(scorer(part, np.ones(part.shape[1], bool)))
        first += count
    outputs = Outputs.joined(parts)
    return np.column_stack([np.nan_to_num(outputs.gate), outputs.classes, outputs.usable])


def _gap(first: np.ndarray, second: np.ndarray) -> float:
    return float(np.abs(first - second).max())
