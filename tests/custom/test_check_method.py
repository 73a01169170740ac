import re

import pytest
import yaml
from own_methods import EXAMPLES, POWER, config, fit, write

from swpc_core import SwpcError
from swpc_lab.cli.main import main

ADAPTIVE = (EXAMPLES.parent / "adaptive.py").read_text()
FAULTY = f"""{ADAPTIVE}

class Peeks(AdaptivePower):
    def push(self, windows):
        return super().push(np.concatenate([windows[1:], windows[-1:]]))

class Forgets(AdaptivePower):
    def push(self, windows):
        self.start()
        return super().push(windows)

class Guesses(AdaptivePower):
    def fit(self, runs):
        self.gates = np.random.default_rng().random(8)

    def push(self, windows):
        return self.gates[windows[:, :, 0].argmax(axis=1)], np.full((len(windows), 2), 0.5)
"""


@pytest.mark.parametrize(
    ("name", "answers"),
    [
        ("AdaptivePower", ["yes", "yes", "no", "no"]),
        ("Peeks", ["yes", "yes", "YES", "YES"]),
        ("Forgets", ["yes", "yes", "no", "YES"]),
        ("Guesses", ["NO", "NO", "no", "no"]),
    ],
)
def test_each_fault_is_found(name, answers, capsys):
    write("faulty.py", FAULTY)
    write("my.yaml", yaml.safe_dump(config(decoder=f"faulty.py:{name}")))
    status = main(["check-method", "mine", "--config", "my.yaml"])
    rows = [re.split(r"  +", line.strip()) for line in capsys.readouterr().out.splitlines()[1:]]
    questions = ["Learns", "Repeats itself", "Looks ahead in time", "Depends on the chunking"]
    assert {row[0]: row[1] for row in rows} == dict(zip(questions, answers, strict=True))
    assert status == (name != "AdaptivePower")


def test_training_refuses_a_decoder_that_peeks():
    write("faulty.py", FAULTY)
    with pytest.raises(SwpcError, match=r"method 'mine'.*looks ahead in time"):
        fit(settings=config(decoder="faulty.py:Peeks"))


def test_training_refuses_a_pipeline_that_peeks_and_keeps_state():
    running = """
        self.mean = (getattr(self, "mean", 0) + np.log(x.var())) / 2
        return np.log(x.var(axis=2)) - self.mean"""
    write("faulty.py", POWER.replace("\n        return np.log(x.var(axis=2))", running))
    with pytest.raises(SwpcError, match=r"method 'mine'.*looks ahead in time"):
        fit(settings=config(pipeline="faulty.py:make"))
