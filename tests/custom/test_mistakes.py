"""A mistake is reported with the method's name, and with the user's own line."""

import pytest
from own_methods import POWER, config, fit, write

from swpc_core import SwpcError
from swpc_core.steps.plan import Plan

WRONG = """
import numpy as np
from torch import nn
from sklearn.linear_model import LogisticRegression
from swpc_core.training.objectives.base import BaseObjective

def raises():
    return LogisticRegression(C=1 / 0)

def nothing(): pass
def flat(): return LogisticRegression()
def wide(channels, samples): return nn.Sequential(nn.Flatten(), nn.Linear(channels * samples, 7))
def soft(**_): return nn.Sequential(nn.Flatten(), nn.LazyLinear(2), nn.Softmax(1))
def named(n_chans): pass

class Narrow(nn.Linear):
    def __init__(self): super().__init__(3, 2)
    def forward(self, x):
        return x @ self.weight

class Decoder:
    def fit(self, runs): pass
    def push(self, windows): return np.ones(len(windows)), np.ones(len(windows))

class Logits(Decoder):
    def push(self, windows): return np.full(len(windows), 3), np.full((len(windows), 2), 0.5)

class Pickles(Decoder):
    def fit(self, runs): self.kept = __import__("pickle").dumps(1)

class Constant(BaseObjective):
    def loss(self, x): return x.mean()

class Batch(LogisticRegression):
    def fit(self, x, y): return super().fit(x.std(2) / x.std(), y)
    def predict_proba(self, x): return super().predict_proba(x.std(2) / x.std())
"""


@pytest.mark.parametrize(
    ("key", "name", "phrases"),
    [
        ("pipeline", "raises", ["ZeroDivisionError", "wrong.py, line 7: return Logistic"]),
        ("pipeline", "nothing", ["must give a scikit-learn classifier", "None"]),
        ("pipeline", "flat", ["while fitting the prescreener: ValueError", "dim 3"]),
        ("pipeline", "Batch", ["looks ahead in time"]),
        ("network", "flat", ["must return a torch.nn.Module"]),
        ("network", "wide", ["must be of shape (3, 2), not of shape (3, 7)"]),
        ("network", "soft", ["logits, not probabilities"]),
        ("network", "named", ["'n_chans'", "channels, samples, classes, sfreq"]),
        ("network", "Narrow", ["a batch of (3, 4, 128)", "line 18: return x @ self.weight"]),
        ("decoder", "flat", ["`fit` and `push`"]),
        ("decoder", "Decoder", ["the classes for", ", 2), not of shape"]),
        ("decoder", "Logits", ["from 0 to 1, but are 0.5 to 3"]),
        ("decoder", "Pickles", ["as a pickle"]),
        ("ssl", "Constant", ["no gradient"]),
    ],
)
def test_when_it_runs(key, name, phrases):
    write("wrong.py", WRONG)
    with pytest.raises(SwpcError) as caught:
        fit(settings=config(**{key: f"wrong.py:{name}"}))
    for phrase in [f"method 'mine' ({key}: wrong.py:{name})", *phrases]:
        assert phrase in str(caught.value)


@pytest.mark.parametrize(
    ("entry", "phrases"),
    [
        ({"pipeline": "mien.py:make"}, ["cannot read mien.py"]),
        ({"pipeline": "mine.py:mak"}, ["defines no 'mak'; did you mean 'make'?"]),
        ({"network": "mine.py"}, ["file.py:name"]),
        ({"pipeline": "no.such:make"}, ["no module 'no.such'"]),
        ({"pipeline": "sklearn.no_such:make"}, ["no module 'sklearn.no_such'"]),
        ({"pipeline": "uses.py:make"}, ["SyntaxError", "broken.py, line 2: def f(:"]),
        ({"pipeline": "mine.py:make", "files": ["weights.pt"]}, ["cannot read weights.pt"]),
        ({"network": "mine.py:make", "ssl": "swcp"}, ["did you mean 'swpc'?"]),
        ({"pipeline": "mine.py:make", "ssl": "swpc"}, ["refines a network, not a pipeline"]),
        ({"pipeline": "mine.py:make", "network": "mine.py:make"}, ["exactly one"]),
    ],
)
def test_while_planning(entry, phrases):
    write("mine.py", f"{POWER}\nraise SystemExit('planning must not run this')")
    write("uses.py", "from broken import make")
    write("broken.py", "\n1\ndef f(:")
    with pytest.raises(SwpcError) as caught:
        Plan(config(**entry) | {"datasets": ["demo"], "methods": ["mine"]})
    for phrase in ["mine", *phrases]:
        assert phrase in str(caught.value)


@pytest.mark.parametrize("name", ["swpc", "CEC", "supervised", "a.b", "../up", "1"])
def test_a_name_that_would_clash_is_refused(name):
    with pytest.raises(SwpcError, match=f"custom_methods: '{name}'"):
        Plan({"datasets": ["demo"], "custom_methods": {name: {"pipeline": "mine.py:make"}}})
