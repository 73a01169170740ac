"""The stop, the threshold, bad signal and the log, on scripted connections."""

from itertools import groupby

import numpy as np
import pytest
from lab_files import CHANNELS, QUICK, fitted, make_raw, restless

import swpc_core
from swpc_core.errors import SwpcError
from swpc_lab.cli.main import main
from swpc_lab.live import control, outlets, panel, receiver
from swpc_lab.live.bids import SessionFolder
from swpc_lab.live.outlets import Display
from swpc_lab.live.panel import PATIENCE_S, RELAX_S, RESULT_S, Practice
from swpc_lab.live.replay import logged_runs, replay

RATE = 256
SIGNAL = make_raw(4, seed=1, sfreq=RATE).get_data() * 1e6 + 123456.789


class Script:
    """An amplifier that sends uneven chunks, and an operator. It is also the clock and outlets."""

    sfreq, channels, kinds, source_id, backlog_s = RATE, CHANNELS, ["eeg"] * 4, "amp", 0.0
    stamp_error = 0.0

    def __init__(self, **actions):
        self.now, self.position, self.rng = 0.0, 0, np.random.default_rng(0)
        self.todo = sorted((at, name) for name, times in actions.items() for at in times)
        self.sent, self.rows, self.views = [], [], {}
        self.fault, self.refusals = None, []

    def connect(self, name):
        if not self.refusals:
            return self
        self.now += 1
        self.look()
        return self.refusals.pop()()

    def look(self):
        if int(self.now) not in self.views:
            self.views[int(self.now)] = self.panel.view()

    def pull(self, timeout_s):
        self.look()
        while self.todo and self.todo[0][0] <= self.now:
            getattr(self, self.todo.pop(0)[1])()
        taken = self.position + np.arange(self.rng.integers(1, 40))
        self.position, self.now = taken[-1] + 1, max(self.now, taken[-1] / RATE)
        chunk = SIGNAL[:, taken % SIGNAL.shape[1]]
        return self.fault(chunk) if self.fault else chunk, taken / RATE + self.stamp_error

    def spoil(self):
        self.fault = self.spoilt

    def mend(self):
        self.fault, self.stamp_error = None, 0.0

    def misstamp(self):
        self.stamp_error = self.spoilt

    def practise(self):
        self.panel.act("practice", None, 0)

    def twin(self):
        def refuse():
            raise SwpcError("stream 'amp': sent more than once")

        other = Script()
        other.channels = ("F3", "F4", "O1", "O2")
        self.refusals = [lambda: other] * 2 + [refuse] * 3
        self.unplug()

    def lose(self):
        self.position += RATE

    def stall(self):
        self.now += 3

    def unplug(self):
        raise ConnectionError

    def toggle(self):
        self.control.stopped = not self.control.stopped

    def lower(self):
        self.control.threshold /= 100

    def command(self, timed):
        self.sent.append(timed)

    def scores(self, row, due):
        self.rows.append((due, *row))


@pytest.fixture
def play(monkeypatch, tmp_path):
    def run(decoder, seconds, spoilt=None, **actions):
        script, options = Script(**actions), receiver.LiveOptions("amp")
        monkeypatch.setattr(receiver.lsl, "connect", script.connect)
        for module in (receiver, control, panel):
            monkeypatch.setattr(module, "local_clock", lambda: script.now)
        log = SessionFolder(tmp_path / "log", "01", 50)
        script.control = control.Control(decoder, options, script, Display(), log)
        script.panel, script.spoilt = panel.Panel(script.control), spoilt
        script.control.run(lambda: script.now > seconds)
        return script

    return run


def test_a_stop_outlasts_a_reconnection_and_blanks_the_scores(play):
    script = play(fitted().with_threshold(0), 25, toggle=[5, 20], unplug=[10])
    times = np.array([timed.due for timed in script.sent])
    assert times.min() < 5 and times.max() > 20 and not ((times > 5.2) & (times < 20)).any()
    rows = np.array(script.rows)
    held = (rows[:, 0] > 5.2) & (rows[:, 0] < 20)
    assert held.sum() > 100 and (rows[held, 1:] == [-1, 0, 0]).all()
    np.testing.assert_allclose(rows[rows[:, 0] > 20.3, 2:].sum(axis=1), 1, atol=1e-5)


def test_decoding_the_log_gives_the_commands_that_were_sent(play, tmp_path, capsys):
    actions = {"lower": [12, 13], "lose": [17], "stall": [22], "toggle": [30, 41], "unplug": [35]}
    script = play(fitted().without(["Pz"]), 60, **actions)
    runs = logged_runs(tmp_path / "log")
    withheld = [row for run in runs for row in run.events() if row["trial_type"] == "withheld"]
    assert len(runs) == 2 and len(script.sent) > 5 and len(withheld) > 2
    again = replay(fitted(), runs)
    assert [c.label for c in again.commands] == [timed.command.label for timed in script.sent]
    sure = [timed.command.probability for timed in script.sent]
    np.testing.assert_allclose([c.probability for c in again.commands], sure, atol=1e-4)
    (copy,) = (tmp_path / "log").glob("derivatives/swpc/*.swpc")
    decode = ["decode", str(copy), str(tmp_path / "log")]
    assert main([*decode, "--plot", str(tmp_path / "log.svg")]) == 0
    assert f"these are the {len(sure)} commands that were sent" in capsys.readouterr().err
    assert main([*decode, "--threshold", "1"]) == 0
    assert "these differ from" in capsys.readouterr().err


def test_a_stop_and_a_resume_before_the_first_window_keep_their_order(play, tmp_path):
    script = play(fitted().with_threshold(0), 6, toggle=[0.2, 0.6])
    assert len(replay(fitted(), logged_runs(tmp_path / "log")).commands) == len(script.sent) > 0


def noise(chunk):
    return np.random.default_rng(int(abs(chunk[0, 0]) * 1e3)).normal(0, 300, chunk.shape)


FAULTS = {
    "zeros": (np.zeros_like, "flat"),
    "NaN": (lambda chunk: chunk * np.nan, "missing"),
    "overflow": (lambda chunk: chunk * 1e300, "missing"),
    "thousandfold": (lambda chunk: chunk * 1e3, "noisy"),
    "huge noise": (lambda chunk: noise(chunk) * 1e20, "noisy"),
    "noise": (noise, "noisy"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_bad_signal_after_a_reconnection_is_one_state_and_replays(play, tmp_path, fault):
    spoilt, state = FAULTS[fault]
    end = 26 if fault == "noise" else 14  # a monitor takes 15 s of it for the day's level
    script = play(restless(), end + 7, spoilt, practise=[1], unplug=[4], spoil=[6], mend=[end])
    during = [script.views[second] for second in range(10, end)]
    assert all(view["problem"].startswith("Bad signal") for view in during)
    assert {channel[1] for view in during for channel in view["channels"]} == {state}
    assert all(view["practice"] == during[0]["practice"] for view in during)
    times = np.array([timed.due for timed in script.sent])
    assert not ((times > 6.5) & (times < end)).any() and times.max() > end
    assert script.views[end + 6]["problem"] is None
    again = replay(restless(), logged_runs(tmp_path / "log"))
    assert again.verdict == f"these are the {len(times)} commands that were sent"


@pytest.mark.parametrize("factor", [1, 1e5])
def test_noise_at_the_start_gives_no_commands_and_does_not_settle_the_unit(play, factor):
    script = play(restless(), 14, lambda chunk: factor * noise(chunk), spoil=[0], mend=[6])
    assert script.sent[0].due > 6 and script.views[13]["problem"] is None


@pytest.mark.parametrize("error", [np.nan, 1e18, -1e9])
def test_senseless_time_stamps_neither_end_it_nor_spoil_the_log(play, tmp_path, error):
    script = play(restless(), 13, error, misstamp=[3], mend=[5])
    assert script.sent[-1].due > 8
    assert " are the " in replay(restless(), logged_runs(tmp_path / "log")).verdict


def test_a_twin_or_another_cap_is_waited_out_and_every_loss_is_counted(play):
    script = play(restless(), 22, toggle=[1], lower=[1], twin=[3], unplug=[12], lose=[16])
    said = [problem for problem, _ in groupby(view["problem"] for view in script.views.values())]
    assert any("sent more than once; waiting" in (problem or "") for problem in said)
    assert any("missing channel" in (problem or "") for problem in said)
    last = script.views[21]
    assert (last["problem"], last["stopped"], last["dropouts"]) == (None, True, 3)


def test_a_switch_has_no_class_scores(play, lsl):
    switch = swpc_core.fit(make_raw(8), {"go": [769, 770]}, (0, 4), settings=QUICK)
    script = play(switch, 3)
    assert {len(row) for row in script.rows} == {2}
    assert {len(row) for row in script.views[2]["windows"]} == {3}
    sending = outlets.Outlets("switch", "amp", switch.classes, 12.5)
    sending.scores(np.array(script.rows[-1][1:]), 1.0)
    assert [info.n_channels for info in lsl.resolve_streams(60, name="switch-scores")] == [1]


def test_practice_counts_right_wrong_missed_and_unwanted():
    practice = Practice(["left", "right"], np.random.default_rng(0))
    for answer in ("right", "wrong", "none", "right"):
        practice.advance(RELAX_S[1], ["left"] * (answer == "none"))
        other = {"left": "right", "right": "left"}[practice.target]
        commands = {"right": [practice.target], "wrong": [other], "none": []}[answer]
        practice.advance(PATIENCE_S, commands)
        practice.advance(RESULT_S, ["left"])  # the imagery is still fading
    view = practice.view()
    assert [view[key] for key in ("right", "wrong", "missed", "false", "done")] == [2, 1, 1, 1, 4]
    assert (view["guessing"], view["relaxed_s"]) == (1.5, 32)
    assert practice.end()
    practice.advance(PATIENCE_S, ["left"])
    assert practice.view() == view | {"phase": "over"}
