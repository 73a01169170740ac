import pytest

from swpc_core.errors import SwpcError
from swpc_core.settings.files import read_config
from swpc_core.settings.loading import load_settings
from swpc_lab.cli.main import main


def read(tmp_path, text):
    (tmp_path / "lab.yaml").write_text(text)
    return read_config(tmp_path / "lab.yaml")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a:\n  classes: {left: T1, right: T2, left: L}", "line 2: 'left' is given twice"),
        ("filter:\n  order: 2\nstep: 5\nfilter:\n  order: 3", "line 4: 'filter' is given twice"),
        ("subjects:\n  1: [1]\n  '1': [2]", "line 3: '1' is given twice"),
        ("step: 5\nseeds: [0, 1\nwindow_s: 1", "line 3: .*; line 2"),
        ("filter:\n\torder: 2", "line 2"),
        ("step: !!python/object:os.system x", "line 1"),
        ("- 1", "it must hold settings"),
    ],
)
def test_a_mistake_is_refused_with_its_line(tmp_path, text, message):
    with pytest.raises(SwpcError, match=f"lab.yaml.*{message}"):
        read(tmp_path, text)


@pytest.mark.parametrize(
    "marker", ["010", "08", "0x1F", "1.10", "1_0", "1:30", "1e3", "off", "No", "true", "2020-13-01"]
)
def test_markers_and_class_names_stay_as_typed(tmp_path, marker):
    text = f"custom_datasets:\n  lab:\n    sheet: s\n    classes:\n      {marker}: {marker}"
    assert load_settings(read(tmp_path, text)).custom_datasets["lab"].classes == {marker: [marker]}


def test_settings_take_their_own_types(tmp_path):
    text = "averaging: no\nwindow_s: 1.50\nstep: 010\nnetwork: {head_max_norm: ~, dropout: 1e-1}"
    settings = load_settings(read(tmp_path, text))
    assert (settings.averaging, settings.window_s, settings.step) == (False, 1.5, 10)
    assert (settings.network.head_max_norm, settings.network.dropout) == (None, 0.1)


def test_params_keep_yamls_types_and_anchors_merge(tmp_path):
    config = read(
        tmp_path, "a: &a {params: {C: 1e-3, on: true, n: '1e3'}, b: 1}\nc: {<<: *a, b: 2}"
    )
    assert config["c"] == {"params": {"C": 0.001, "on": True, "n": "1e3"}, "b": 2}


def test_json_may_be_indented_with_tabs(tmp_path):
    (tmp_path / "lab.json").write_text('{\n\t"step": 1,\n\t"step": 2\n}')
    with pytest.raises(SwpcError, match="line 3: 'step' is given twice"):
        read_config(tmp_path / "lab.json")


def test_swpc_run_gives_the_line_of_a_syntax_error(tmp_path, capsys):
    (tmp_path / "lab.yaml").write_text("step: 5\n  seeds: [0]\n")
    assert main(["run", "--configfile", str(tmp_path / "lab.yaml")]) == 1
    assert "lab.yaml, line 2" in capsys.readouterr().err
