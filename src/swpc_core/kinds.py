"""The few names that every layer shares."""

from typing import Literal

Module = Literal["prescreener", "classifier", "joint"]
"""The part of a method that a model plays. A joint model does the work of both others."""

RuleKind = Literal["swpc", "cec", "song2022", "budget"]
"""How the threshold is set and the class is chosen (see `evaluation.calibration`)."""
