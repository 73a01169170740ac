"""A method from outside goes on from what it has learnt, where it can."""

import numpy as np
from own_methods import EXAMPLES, config, day, example, fit, write

import swpc_core

ADAPTS = f"""{(EXAMPLES.parent / "adaptive.py").read_text()}
    def adapt(self, runs):
        self.lda.intercept_[0] += 1000  # from now on, everything is rest
"""


def test_a_decoder_with_adapt_keeps_its_model():
    write("mine.py", ADAPTS)
    old = fit(settings=config(decoder="mine.py:AdaptivePower", transfers=True))
    new = swpc_core.adapt(old, day(1))
    assert swpc_core.evaluate(old, day(2))["gate_auc"] > 0.9
    assert swpc_core.evaluate(new, day(2))["gate_auc"] == 0.5


def test_a_network_trains_on_from_its_weights():
    old = example("shallow")
    first, second = (
        each.models["classifier"].arrays["torch.spatial"].ravel()
        for each in (old, swpc_core.adapt(old, day(1)))
    )
    assert 0.7 < np.corrcoef(first, second)[0, 1] < 0.9999
