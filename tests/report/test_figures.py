import re

import numpy as np
import pytest
from matplotlib.image import imread
from report.made_up import HOSTILE, Run, numbered, timelines

from swpc_core.errors import SwpcError
from swpc_core.methods import METHODS
from swpc_core.tables import drawing
from swpc_core.tables.timeline import Timeline, plot_timeline, uncovered

pytestmark = pytest.mark.filterwarnings("error")  # a missing glyph or a collapsed layout warns


@pytest.fixture
def saved(monkeypatch):
    """The figures that would have been saved."""
    figures = []
    monkeypatch.setattr(drawing, "save", lambda figure, path: figures.append(figure))
    return figures


def test_the_sensitivity_curve_is_sorted_by_value_and_ignores_quantiles(tmp_path):
    run = Run(tmp_path, {"lab": numbered(2)})
    acc = {"10.0": [0.5, 0.7], "2.0": [0.8, 0.8], "q0.5": [0, 0]}
    run.give("window", {("swpc", "acc", variant): values for variant, values in acc.items()})
    line, _, (bars,) = run.table("window").axes[0].containers[0]
    np.testing.assert_allclose(line.get_xydata(), [(2, 80), (10, 60)])
    np.testing.assert_allclose(bars.get_segments()[1], [(10, 50), (10, 70)])


def test_hit_rate_curves_have_a_band_and_a_chance_curve_and_never_double_back(tmp_path):
    config = {"methods": ["swpc"], "scenarios": ["within"], "experiments": ["threshold"]}
    run, given = Run(tmp_path, {"lab": numbered(2)}, config).invent(), {}
    steps = [("q0.9", 0.2, [2, 4]), ("0.2", 1, [9, 9]), ("q0.5", 0.6, [8, 8]), ("q0", 0, [7, 7])]
    for variant, hits, false in steps:
        given["swpc", "hit_rate", variant] = [hits, hits]
        given["swpc", "chance_hit_rate", variant] = [hits / 4, hits / 4]
        given["swpc", "false_per_min", variant] = false
        given["swpc", "chance_false_per_min", variant] = false
    run.give("threshold", given)
    axes = run.table("hit_rate_lab").axes[1]
    _, curve, chance, _ = (line.get_xydata().T for line in axes.lines)
    assert (np.diff(curve[0]) > 0).all()
    np.testing.assert_allclose(np.interp([1, 8], *curve), [(10 + 5) / 2, 60])
    np.testing.assert_allclose(chance[1], curve[1] / 4)
    band = axes.collections[0].get_paths()[0]
    assert band.contains_points([(2, 10.5), (2, 19.5), (2, 21)]).tolist() == [True, True, False]


def test_no_two_methods_differ_by_colour_alone(tmp_path):
    config = {"methods": list(METHODS), "scenarios": ["within"], "experiments": ["threshold"]}
    run = Run(tmp_path, {"demo": numbered(2)}, config, simulated=("demo",)).invent()
    figure = run.table("hit_rate_demo")
    handles = figure.legends[0].legend_handles[:-1]
    assert len({handle.get_marker() for handle in handles}) == len(METHODS)
    assert figure.get_suptitle() == "demo (simulated)"


def test_a_command_lies_in_its_classs_lane_and_gaps_are_not_bridged(saved):
    times = np.array([1, 1.1, 1.2, 9, 9.1])
    probabilities = np.tile([0.0, 1.0], (5, 1))
    run = Timeline("run", times, np.ones(5), probabilities, "ab", 0.2, [(9, 1)], [(8, 10, 1)])
    plot_timeline([run], "title", ["plot.png"])
    (axes,) = saved[0].axes
    lane = dict(zip(["gate", "a", "b"], axes.get_yticks(), strict=True))
    gate, _, b, threshold, commands = axes.lines
    assert np.isnan(gate.get_xdata()).tolist() == [False] * 3 + [True] + [False] * 2
    assert b.get_ydata()[0] == pytest.approx(lane["b"] + 0.5)
    assert threshold.get_ydata()[0] == pytest.approx(lane["gate"] - 0.3)
    assert lane["b"] < commands.get_ydata()[0] < lane["a"] - 0.5


def test_a_runs_timeline_tells_outcomes_apart_and_draws_no_blocked_window():
    (run,) = timelines()
    assert dict(zip(run.commands, run.outcomes, strict=True)) == {
        (2, 0): "False command",
        (10, 0): "Wrong class",
        (18, 0): "False command",
    }
    assert run.blocked == [pytest.approx((5, 6))] and 5.5 not in run.times


def test_a_switch_has_no_class_lane(saved):
    plot_timeline(timelines(classes=("go",)), "title", ["plot.png"])
    (axes,) = saved[0].axes
    _, _, hits, _ = axes.lines
    assert [label.get_text() for label in axes.get_yticklabels()] == ["Gate"]
    assert 1 < hits.get_ydata()[0] < axes.get_ylim()[1]


def test_long_runs_are_cut_into_strips_of_one_scale(saved):
    plot_timeline(timelines(runs=2, seconds=390), "title", ["plot.png"])
    assert [axes.get_xlim() for axes in saved[0].axes] == [(0, 130), (130, 260), (260, 390)] * 2


def test_many_runs_fill_several_pages_and_one_tall_image(tmp_path):
    runs = timelines(runs=4, classes=("a", "b", "c", HOSTILE))
    plot_timeline(runs, HOSTILE, [tmp_path / "a.pdf", tmp_path / "a.png"])
    assert len(re.findall(rb"/Type /Page\b", (tmp_path / "a.pdf").read_bytes())) == 2
    height, width, _ = imread(tmp_path / "a.png").shape
    assert height > width


def test_a_run_without_windows_is_drawn_empty_and_no_run_is_refused(tmp_path):
    nothing = np.empty(0)
    run = Timeline("short", nothing, nothing, np.empty((0, 2)), "ab", np.inf, [])
    plot_timeline([run], "title", [tmp_path / "a.png"])
    assert imread(tmp_path / "a.png").std() > 0
    with pytest.raises(SwpcError, match="no run"):
        plot_timeline([], "title", [tmp_path / "b.png"])


def test_unknown_spans_are_the_long_gaps_between_labels():
    assert uncovered([(10, 14), (14.5, 20), (11, 12)], 30) == [(0, 10), (20, 30)]
