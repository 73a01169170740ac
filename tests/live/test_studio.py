"""`swpc record` from its start to its ending, with a scripted amplifier, page and clock."""

from collections import Counter
from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest
from lab_files import QUICK, fitted

import swpc_core
from swpc_lab.cli.main import main
from swpc_lab.live import control, panel, receiver, serving, simulator, studio
from swpc_lab.live.recorder import Recorder
from swpc_lab.live.simulator import CHANNELS
from swpc_lab.readers.recorded import own_runs

SHORT = "--trials 6 --shams 0 --runs 2 --imagery 3 --pause 3:3.1 --rest 10 --artifacts 0"


class Room:
    """The amplifier, the simulated person, and a page that `script` works between two chunks."""

    sfreq, channels, kinds = simulator.SFREQ, simulator.CHANNELS, ["eeg"] * 16
    source_id, backlog_s = "amp", 0.0

    def __init__(self, script, seed):
        self.now, self.person, self.fault = 0.0, simulator.Person(seed), None
        self.server = SimpleNamespace(refresh=lambda **_: None, report=None)
        self.asked, self.script = ("", ""), script(self)

    def __enter__(self):
        return self.server

    def __exit__(self, *error):
        pass

    def open_page(self, scene, display, browser):
        self.server.scene = scene
        return self

    @property
    def view(self):
        return self.server.scene.view()

    def act(self, action, value=None):
        self.server.scene.act(action, value, 0)

    def cue(self, name, side="", at=0):
        self.asked = name, side

    def pull(self, timeout_s):
        assert self.now < 900, "the script got stuck"
        if step := self.view.get("step"):
            self.act("shown", [step["number"], self.now])
        next(self.script, None)
        chunk = np.hstack([self.person(*self.asked) for _ in range(6)])
        stamps = self.now + np.arange(1, 61) / self.sfreq
        self.now = stamps[-1]
        return self.fault(chunk) if self.fault else chunk, stamps

    def until(self, done):
        while not done():
            yield

    def wait(self, seconds):
        end = self.now + seconds
        yield from self.until(lambda: self.now >= end)

    def start(self):
        while self.view["screen"] in ("check", "ready"):
            self.act("continue")
            self.act("start")
            yield

    def trial(self):
        """Until just after the next one."""
        yield from self.until(lambda: self.asked[1])
        yield from self.until(lambda: not self.asked[1])

    def part(self):
        yield from self.start()
        yield from self.until(lambda: self.view["screen"] != "running")

    def complete(self):
        while True:
            yield from self.part()
            yield


@pytest.fixture
def sit(monkeypatch, tmp_path):
    conclude, seeds, rng = serving.Sitting._conclude, count(), np.random.default_rng(0)
    monkeypatch.setattr(serving, "Recorder", lambda *given: Recorder(*given[:-1], rng))

    def run(script, options=f"--classes left,right {SHORT}", *, fit=False, status=0):
        room = Room(script, next(seeds))
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(receiver.lsl, "connect", lambda name: room)
        monkeypatch.setattr(serving, "open_page", room.open_page)
        monkeypatch.setattr(serving, "CueOutlet", lambda name: room.cue)
        monkeypatch.setattr(studio.Traces, "view", lambda self: {})
        monkeypatch.setattr(serving.Sitting, "_go_live", lambda _, *got: room.offers.append(got))
        room.offers = []
        monkeypatch.setattr(serving.Sitting, "_conclude", conclude if fit else lambda self: ())
        for module in (receiver, studio, control, panel):
            monkeypatch.setattr(module, "local_clock", lambda: room.now)
        assert main(["record", "--stream", "amp", "--out", "eeg", *options.split()]) == status
        room.kinds = Counter(e["trial_type"] for e in events(tmp_path, "imagery"))
        return room

    return run


def events(folder, task):
    return [event for run in own_runs(folder / "eeg", task) for event in run.events()]


def noise(chunk):
    return np.random.default_rng(int(abs(chunk[0, 0]) * 1e6)).normal(0, 300, chunk.shape)


@pytest.mark.parametrize("fault", [np.zeros_like, lambda chunk: chunk * np.nan, noise])
def test_bad_signal_bars_the_start_and_pauses_and_its_trials_are_asked_again(sit, tmp_path, fault):
    def script(room):
        for part in range(3):
            if part == 1:  # the fault begins before a trial ends, and shows only after it
                yield from room.until(lambda: room.asked[1])
                yield from room.wait(2.5)
            elif part == 2:
                yield from room.until(lambda: room.view["screen"] == "ready")
                yield from room.start()
                yield from room.wait(6)
            room.fault = fault
            yield from room.wait(4)
            room.act("start")
            assert room.view["screen"] == "check" and "Bad signal" in room.view["problem"]
            room.fault = None
            yield from room.wait(4)
            assert {state for _, state, _ in room.view["channels"]} == {"good"}
            yield from room.start()
        yield from room.complete()

    options = f"--classes left,right {SHORT} --trials 1 --runs 1"
    assert sit(script, options).kinds == {"left": 1, "right": 1, "BAD_trial": 1}
    first, second = (float(event["duration"]) for event in events(tmp_path, "rest"))
    assert first < 4.6 and first + second == pytest.approx(10)


def test_a_board_with_few_electrodes_records_and_asked_for_movements_do_not_pause(sit, tmp_path):
    def script(room):
        room.fault = lambda chunk: chunk * (np.arange(16) < 3)[:, None]
        yield from room.wait(3)
        yield from room.part()
        yield from room.start()
        room.fault = noise
        yield from room.complete()

    room = sit(script, f"--classes go {SHORT} --trials 1 --rest 0 --artifacts 2")
    assert room.kinds == {"go": 1} and len(list(own_runs(tmp_path / "eeg", "artifacts"))) == 1


def test_a_trial_can_be_marked_in_a_pause_between_runs_and_in_the_rest(sit):
    def script(room):
        yield from room.start()
        yield from room.trial()
        room.act("pause")
        room.act("bad")
        assert room.view["marked"]
        yield from room.part()
        assert (room.view["screen"], room.view["task"]) == ("ready", "rest")
        room.act("bad")
        yield from room.part()
        yield from room.start()
        yield from room.trial()
        room.act("pause")  # only a cross is left of the whole calibration
        room.act("bad")
        yield from room.complete()

    room = sit(script, f"--classes left,right {SHORT} --trials 1 --runs 1")
    assert room.kinds == {"left": 1, "right": 1, "BAD_trial": 3}


def test_finishing_with_too_few_trials_asks_first_and_then_says_what_is_saved(sit):
    def script(room):
        for _ in range(2):
            yield from room.start()
            yield from room.trial()
            room.act("pause")
            assert not room.view["too_few"]
            room.act("finish")
            assert "and it needs 5 of each" in room.view["too_few"]
        room.act("give-up")

    room = sit(script)
    assert room.kinds.total() == 2 and not room.offers
    assert "is in eeg/sub-01/ses-01" in room.server.farewell["text"]
    assert "swpc fit eeg/sub-01 --out" in room.server.farewell["text"]


def test_a_recording_of_rest_says_where_it_is_and_what_it_is_for(sit, capsys):
    room = sit(Room.complete, "--classes go --trials 0 --rest 5")
    for said in (room.server.farewell["text"], capsys.readouterr().err):
        assert "swpc adapt my.swpc --rest eeg/sub-01/ses-01 --out" in said


@pytest.mark.parametrize("classes", [("go",), ("a", "b", "c")])
def test_the_daily_check_takes_about_three_minutes(sit, monkeypatch, classes):
    def script(room):
        yield from room.start()
        room.act("pause")
        assert room.view["classes"] == classes and 170 < room.view["left_s"] < 215
        room.act("give-up")

    decoder = SimpleNamespace(**vars(fitted()), stream=lambda *_: None)
    decoder.classes, decoder.without = classes, lambda _: decoder
    monkeypatch.setattr(swpc_core, "load", lambda *_: decoder)
    assert sit(script, "--decoder my.swpc").server.farewell["text"] == "Nothing was recorded."


def test_the_daily_check_offers_the_adapted_decoder_where_that_is_better(sit, tmp_path):
    sit(Room.complete, f"--classes left,right {SHORT} --rest 0")
    decoder = swpc_core.fit("eeg", settings=QUICK)
    decoder.save(tmp_path / "my.swpc")

    def swapped_leads(room):
        across = {"3": "4", "4": "3"}
        order = [CHANNELS.index(n[:-1] + across.get(n[-1], n[-1])) for n in CHANNELS]
        room.fault = lambda chunk: chunk[order]
        yield from room.complete()

    room = sit(swapped_leads, "--decoder my.swpc --trials 7 --rest 0", fit=True)
    ((offered, screen),) = room.offers
    assert room.kinds == {"left": 13, "right": 13}
    assert screen["offer"].endswith("with the adapted decoder") and "14 trials" in screen["verdict"]
    saved = swpc_core.load("eeg/derivatives/swpc/sub-01_ses-02.swpc")
    assert saved.rule == offered.rule != decoder.rule
    assert "swpc live eeg/derivatives/swpc/sub-01_ses-02.swpc" in room.server.farewell["text"]


def test_a_check_that_cannot_work_is_refused_before_any_trial(sit, tmp_path, capsys):
    fitted().save(tmp_path / "my.swpc")
    for options, status, message in (
        ("", 2, "--classes is needed, unless --decoder"),
        ("--decoder my.swpc --classes feet", 1, "the decoder's are left, right"),
        (f"--decoder my.swpc --channel-names {','.join('abcdefghijklmnop')}", 1, "missing channel"),
    ):
        sit(Room.complete, options, status=status)
        assert message in capsys.readouterr().err and not (tmp_path / "eeg").exists()
