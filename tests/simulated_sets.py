"""Training sets from the simulated dataset, and joint models fitted and scored on them."""

from dataclasses import replace
from functools import cache
from importlib import import_module

from swpc_core.datasets import catalog, simulation
from swpc_core.methods import METHODS
from swpc_core.scoring.scorer import MethodScorer
from swpc_core.scoring.scores import decode_runs, score
from swpc_core.scoring.truth import lay_out
from swpc_core.settings.settings import Settings
from swpc_core.signals.labels import make_labels
from swpc_core.signals.prepare import filter_recording
from swpc_core.signals.streams import TrainingSet
from swpc_core.signals.windows import Timing
from swpc_core.swpc.rule import Rule
from swpc_core.training.task import Task

RATE, STEP = 125, 10
SPEC = catalog.describe("demo", Settings())


def prepare(recording, subject="1"):
    stream = filter_recording(recording, subject, Settings().filter, RATE, SPEC.mains_hz)
    lengths = {"rest_s": 3, "gap_s": 0.5, "max_rest_s": None}
    return stream, make_labels(recording.cues, SPEC.classes, stream.usable, RATE, **lengths)


@cache
def _runs(subject):
    return [prepare(run, subject) for run in simulation.load(SPEC, subject)]


def demo(part, subject="1"):
    """`train` and `test` share a session; `later` is the next, with the cap put on again."""
    runs = _runs(subject)[{"train": slice(2), "test": slice(2, 3), "later": slice(3, 5)}[part]]
    return TrainingSet(f"demo {subject}", *zip(*runs, strict=True), SPEC.classes)


def remixed(data, matrix, channels):
    """The same runs through another montage."""
    streams = [
        replace(s, signal=(matrix @ s.signal).astype("float32"), channels=tuple(channels))
        for s in data.streams
    ]
    return replace(data, streams=tuple(streams))


def fit(method, data, start=None, **settings):
    task = Task(data, "joint", Settings(**settings), start=start)
    (model,) = import_module(METHODS[method].recipes["joint"].code).fit(task)
    return model


def outputs(method, model, stream, window=RATE):
    scorer = MethodScorer(METHODS[method].recipes, {"joint": model}, Timing(RATE, window, STEP))
    return scorer.whole(stream)


def scores(method, model, data, window=RATE):
    runs = [outputs(method, model, stream, window) for stream in data.streams]
    truth = lay_out(data.labels, [len(run.gate) for run in runs], Timing(RATE, window, STEP), 0.5)
    return score(decode_runs(runs, [Rule(0.5, False, 4, 25)] * len(runs), by_events=False), truth)
