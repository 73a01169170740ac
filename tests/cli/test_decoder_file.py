"""A decoder file is whole and sound, or it is refused by name."""

import json
from pathlib import Path

import pytest
from safetensors import safe_open
from safetensors.numpy import save_file

import swpc_core

OLD = Path(__file__).parents[1] / "frozen/format1/decoders"
KINDS = ["swpc_plus", "swpc", "cec", "song2022"]


def rewritten(source, target, change):
    with safe_open(source, "numpy") as file:
        header = json.loads(file.metadata()["swpc"])
        arrays = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
    change(header)
    save_file(arrays, target, {"swpc": json.dumps(header)})
    return target


@pytest.fixture
def new(tmp_path):
    swpc_core.load(OLD / "swpc_plus.swpc").save(tmp_path / "new.swpc")
    return tmp_path / "new.swpc"


def test_zeroed_weights_are_refused(new):
    content = bytearray(new.read_bytes())
    content[-5000:-904] = bytes(4096)
    new.write_bytes(content)
    with pytest.raises(swpc_core.SwpcError, match=r"new\.swpc: a damaged decoder file"):
        swpc_core.load(new)


@pytest.mark.parametrize(
    "change", [lambda h: h["rule"].update(threshold=0.123), lambda h: h.pop("sha256")]
)
def test_a_header_that_was_altered_is_refused(new, change):
    with pytest.raises(swpc_core.SwpcError, match="checksum"):
        swpc_core.load(rewritten(new, new.with_name("altered.swpc"), change))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("field", "change"),
    [
        ("step", lambda h: h.update(step=0)),
        ("step", lambda h: h.update(step=10**6)),
        ("step", lambda h: h.pop("step")),
        ("window", lambda h: h.update(window=10**12)),
        ("sfreq", lambda h: h.update(sfreq=float("nan"))),
        ("sfreq", lambda h: h.update(sfreq=20)),
        ("mains_hz", lambda h: h.update(mains_hz=-50)),
        ("amplitude_uv", lambda h: h.update(amplitude_uv=0)),
        ("refractory", lambda h: h["rule"].update(refractory=0)),
        ("dwell", lambda h: h["rule"].update(dwell="long")),
        ("threshold", lambda h: h["rule"].update(threshold=80)),
        ("threshold", lambda h: h["rule"].update(threshold=float("nan"))),
        ("classes", lambda h: h["classes"].pop()),
        ("classes", lambda h: h.update(classes=["a", "a"])),
        ("channels", lambda h: h["channels"].pop()),
        ("channels", lambda h: h["channels"].pop(0)),
        ("filter.order", lambda h: h["settings"].update({"filter.order": 0})),
        ("grace_s", lambda h: h["settings"].pop("scoring.grace_s")),
    ],
)
def test_an_impossible_field_is_named(tmp_path, kind, field, change):
    with pytest.raises(swpc_core.SwpcError, match=rf"x\.swpc: a damaged decoder file .*{field}"):
        swpc_core.load(rewritten(OLD / f"{kind}.swpc", tmp_path / "x.swpc", change))


def test_a_new_file_names_the_field_too(new):
    with pytest.raises(swpc_core.SwpcError, match="step: must be greater"):
        swpc_core.load(rewritten(new, new.with_name("x.swpc"), lambda h: h.update(step=0)))


def test_a_field_with_a_default_may_be_absent_and_a_retired_setting_present(tmp_path):
    def change(header):
        del header["paradigm"], header["cross_validation"]
        header["settings"]["retired.key"] = 1

    decoder = swpc_core.load(rewritten(OLD / "cec.swpc", tmp_path / "x.swpc", change))
    assert (decoder.paradigm, decoder.cross_validation) == (None, {})
    assert len(swpc_core.decode(decoder, OLD.parent / "test.edf"))
