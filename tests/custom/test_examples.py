"""The examples learn, and their decoder files give the commands that they gave when fitted."""

import pytest
from own_methods import EXAMPLES, commands, day, example

import swpc_core

NAMES = ("riemann", "shallow", "shallow_ssl", "adaptive")


@pytest.mark.parametrize("name", NAMES)
def test_an_example_decodes_another_day(name):
    scores = swpc_core.evaluate(example(name), day(1))
    assert scores["triggered_acc"] == 1
    assert scores["gate_auc"] > 0.9


@pytest.mark.parametrize("name", NAMES)
def test_its_file_gives_the_same_commands_in_small_chunks(name):
    example(name).save("my.swpc")
    stream, signal = swpc_core.load("my.swpc", EXAMPLES).stream(), day(1).get_data() * 1e6
    found = [
        c for at in range(0, signal.shape[1], 97) for c in stream.push(signal[:, at : at + 97])
    ]
    whole = commands(example(name))
    assert [(c.time_s, c.label) for c in found] == [(c.time_s, c.label) for c in whole]


def test_ssl_changes_the_extractor_and_leaves_the_head_and_the_statistics():
    plain, refined = (example(name).models["classifier"].arrays for name in NAMES[1:3])
    changed = {name for name in plain if (plain[name] != refined[name]).any()}
    assert changed == {f"torch.{n}" for n in ("temporal", "spatial", "norm.weight", "norm.bias")}
    assert (plain["torch.norm.running_var"] != 1).all()


def test_each_is_under_40_lines():
    lengths = [len(file.read_text().splitlines()) for file in EXAMPLES.parent.glob("*.py")]
    assert len(lengths) >= 3
    assert max(lengths) < 40
