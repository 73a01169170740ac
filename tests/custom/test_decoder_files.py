"""A decoder file names its method. The code comes from the config, whatever the file says."""

import io
import json
import pickle
import sys
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import skops.io
import yaml
from lab_files import save
from own_methods import EXAMPLES, POWER, commands, config, day, example, fit, write
from sklearn.dummy import DummyClassifier

import swpc_core
from swpc_core.training.model import Model
from swpc_core.training.store import read_models, write_models
from swpc_lab.cli.main import main

MINE = config(pipeline="mine.py:make")


@pytest.fixture
def decoder():
    """`chosen.py` lies beside the method, where it could be imported. It must never be."""
    write("mine.py", POWER)
    write("chosen.py", "open('ran', 'w').close()\nclass LogPower: pass\ndef make(): pass")
    fitted = fit(settings=MINE)
    fitted.save("my.swpc")
    yield fitted
    assert not Path("ran").exists()
    assert "chosen" not in sys.modules


def rewrite(**changes):
    """Change the header, and keep the checksum right."""
    models, header = read_models("my.swpc", "decoder", lambda *both: both)
    write_models("my.swpc", "decoder", models, header | changes)


def with_gate(decoder, data):
    gate = Model({"skops": np.frombuffer(data, np.uint8)}, decoder.models["prescreener"].info)
    replace(decoder, models=decoder.models | {"prescreener": gate}).save("my.swpc")


def test_the_commands_find_the_method_in_the_config_and_say_when_it_is_missing(decoder, capsys):
    save(day(1), Path("day.edf"))
    write("my.yaml", yaml.safe_dump(MINE))
    for line in ("decode my.swpc day.edf", "evaluate my.swpc day.edf", "live my.swpc --stream a"):
        assert main(line.split()) == 1
        assert "give --config FILE with 'mine' under custom_methods" in capsys.readouterr().err
    assert main(["decode", "my.swpc", "day.edf", "--config", "my.yaml"]) == 0
    assert len(capsys.readouterr().out.splitlines()) == 1 + len(commands(decoder))
    assert main(["inspect", "my.swpc"]) == 0


@pytest.mark.parametrize("name", ["chosen.py:make", "chosen:make", "chosen"])
def test_a_method_name_is_never_imported(decoder, name):
    rewrite(method=name)
    with pytest.raises(swpc_core.SwpcError, match="has no method"):
        swpc_core.load("my.swpc", MINE)


def test_a_definition_in_the_file_is_not_used(decoder):
    planted = json.loads(json.dumps(decoder.custom, default=vars).replace("mine.py", "chosen.py"))
    declared = {"mine": {"pipeline": "chosen.py:make"}}
    rewrite(custom=planted, settings=decoder.settings | {"custom_methods": declared})
    with pytest.raises(swpc_core.SwpcError, match="has no method"):
        swpc_core.load("my.swpc")
    assert commands(swpc_core.load("my.swpc", MINE)) == commands(decoder)


def test_a_stored_type_that_the_method_does_not_make_is_refused(decoder):
    stored, forged = io.BytesIO(decoder.models["prescreener"].arrays["skops"]), io.BytesIO()
    with zipfile.ZipFile(stored) as old, zipfile.ZipFile(forged, "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b'"mine"', b'"chosen"'))
    with_gate(decoder, forged.getvalue())
    with pytest.raises(swpc_core.SwpcError, match=r"holds chosen\.LogPower, which this method"):
        swpc_core.load("my.swpc", MINE)


def test_even_a_harmless_estimator_of_the_files_choice_is_refused(decoder):
    with_gate(decoder, skops.io.dumps(DummyClassifier().fit([[0], [1]], [0, 1])))
    with pytest.raises(swpc_core.SwpcError, match="other steps than this method"):
        swpc_core.load("my.swpc", MINE)


def test_a_pickle_is_refused_on_loading_too(decoder):
    gate = decoder.models["prescreener"].arrays["skops"].tobytes()
    held = skops.io.loads(gate, trusted=["mine.LogPower"])
    held.kept = pickle.dumps(1)
    with_gate(decoder, skops.io.dumps(held))
    with pytest.raises(swpc_core.SwpcError, match="as a pickle"):
        swpc_core.load("my.swpc", MINE)


def test_damage_is_not_blamed_on_the_method(decoder):
    content = bytearray(Path("my.swpc").read_bytes())
    content[-2000:] = bytes(2000)
    Path("my.swpc").write_bytes(content)
    with pytest.raises(swpc_core.SwpcError, match=r"my\.swpc: a damaged decoder file"):
        swpc_core.load("my.swpc", MINE)


def test_changed_code_is_noted(decoder, caplog):
    swpc_core.load("my.swpc", MINE)
    assert not caplog.text
    write("mine.py", POWER.replace("x.var", "x.std"))
    assert commands(swpc_core.load("my.swpc", MINE)) != commands(decoder)
    assert "have changed since this decoder was fitted" in caplog.text


def test_a_network_of_another_size_or_another_kind_is_refused():
    example("shallow").save("my.swpc")
    target = f"{EXAMPLES.parent / 'shallow.py'}:ShallowConvNet"
    for entry, phrase in [
        ({"network": target, "params": {"filters": 3}}, "weights don't fit this network"),
        ({"pipeline": target}, "not fitted as a pipeline"),
        ({"decoder": target}, "another kind of method"),
    ]:
        with pytest.raises(swpc_core.SwpcError, match=phrase):
            swpc_core.load("my.swpc", {"custom_methods": {"shallow": entry}})
