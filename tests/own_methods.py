"""Methods of a user's own, written into a test's folder."""

from functools import cache
from pathlib import Path
from textwrap import dedent

from lab_files import CLASSES, IMAGERY_S, QUICK, make_raw

import swpc_core
from swpc_core.settings.files import read_config

EXAMPLES = Path(__file__).parents[1] / "examples" / "methods.yaml"
SHORT = QUICK | {"training": QUICK["training"] | {"min_epochs": 12, "max_epochs": 12}}
"""Keeps the cost of a fit to a fraction of a second."""

POWER = """
import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

class LogPower(TransformerMixin, BaseEstimator):
    def fit(self, x, y=None):
        return self

    def transform(self, x):
        return np.log(x.var(axis=2))

def make(C=1.0):
    return make_pipeline(LogPower(), LogisticRegression(C=C))
"""


def write(name: str, text: str) -> Path:
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(dedent(text).lstrip("\n"))
    return path


def config(**entry) -> dict:
    """Defines one method, `mine`."""
    return SHORT | {"custom_methods": {"mine": entry}}


@cache
def day(number: int):
    return make_raw(8, seed=number)


def fit(method="mine", settings=SHORT, classes=CLASSES, **more) -> swpc_core.Decoder:
    return swpc_core.fit(day(0), classes, (0, IMAGERY_S), method=method, settings=settings, **more)


@cache
def example(name: str) -> swpc_core.Decoder:
    return fit(name, SHORT | read_config(EXAMPLES))


def commands(decoder: swpc_core.Decoder) -> list:
    found = decoder.stream().push(day(1).get_data() * 1e6)
    assert found
    return found
