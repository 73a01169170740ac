"""From the simulator to live control, as a person at the keyboard would go.

The tests follow each other, as that person's days do. They wait for conditions, never for times.
"""

import json
import re
import socket
import threading
from collections import Counter
from contextlib import contextmanager
from urllib.parse import urlsplit
from uuid import uuid4

import numpy as np
import pytest
from pages import PATIENCE_S, Page, swpc, until
from selenium.webdriver import ActionChains, Keys
from websockets.sync.client import connect

import swpc_core
from swpc_lab.live.simulator import CHANNELS, Person, Simulator
from swpc_lab.readers.recorded import own_runs

MARKUP = "<img src=x>right"
SHORT = "--trials 5 --shams 0 --runs 1 --imagery 2 --pause 2:2.2 --rest 0 --artifacts 0"
DECODER = "day/derivatives/swpc/sub-01_ses-01.swpc"
RNG = np.random.default_rng(0)


class Amplifier:
    """The simulator, with Pz dead, and with faults that a test switches on."""

    def __init__(self):
        self.name, self.said, self.fault = f"amp-{uuid4().hex[:6]}", [], None
        self.person, self.flowing = Person(0), threading.Event()
        self.simulator = Simulator(self.name, self.said.append, ["Pz"], self)
        self.flowing.set()

    def __call__(self, cue, side):
        self.flowing.wait()
        chunk = self.person(cue, side)
        return self.fault(chunk) if self.fault else chunk

    @contextmanager
    def sending(self, fault):
        self.fault = fault
        try:
            yield
        finally:
            self.fault = None

    @contextmanager
    def hanging(self):
        self.flowing.clear()
        try:
            yield
        finally:
            self.flowing.set()


def noise(chunk):
    return RNG.normal(0, 300, chunk.shape)


def three_more_faults(chunk):
    for name, fault in (("C3", noise(chunk)[0]), ("F3", np.nan), ("O1", 5000)):
        chunk[CHANNELS.index(name)] = fault
    return chunk


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("session")


@pytest.fixture(scope="module")
def sender():
    amplifier, done = Amplifier(), threading.Event()
    sending = threading.Thread(target=amplifier.simulator.run, args=[done.is_set])
    sending.start()
    yield amplifier
    done.set()
    sending.join()


@pytest.fixture
def amplifier(sender):
    sender.said.clear()
    return sender


def followed(amplifier):
    until(lambda: any("following" in line for line in amplifier.said))


def test_a_calibration_survives_noise_and_zeros_and_goes_live(browser, folder, amplifier):
    options = ["--stream", amplifier.name, "--classes", f"left,{MARKUP}", "--out", "day"]
    with swpc(folder, "record", *options, *SHORT.split(), "--no-browser") as recorder:
        with amplifier.sending(noise):
            page = Page(browser, recorder.address)
            page.shows("#problem", "Bad signal: most channels are noisy")
            page.shows("#check .advice", "Most channels are bad")
            assert page.text("#continue:disabled") and page.text("#simulated") == "Simulated EEG"
        with amplifier.sending(three_more_faults):
            page.shows("#check .advice", "Pz is flat.*O1 is stuck.*C3 is noisy.*F3 sends no")
            assert page.is_whole("#check .advice") and page.is_whole("#continue")
        until(lambda: page.text("#check .head .bad text") == "Pz")
        followed(amplifier)

        page.go_on_until("#cue", "left|right")
        with amplifier.sending(np.zeros_like):
            page.shows("#check-title", "Paused")
            page.shows("#problem", "most channels are flat")
        page.go_on_until("#cue", "left|right")
        page.go_on_until("#cue", r"\+")
        browser.refresh()
        page.shows("#check-title", "Paused")
        page.press("b")
        page.shows("#marked", "Marked")
        page.click("#finish")
        page.shows("#too-few", "Too few trials")

        page.go_on_until("#result-text", "Saved as")
        recorder.says(re.escape(page.text("#result-title, #verdict")))
        browser.switch_to.frame("report")
        page.shows("body", "Is it usable?")
        browser.find_element("tag name", "h1").click()
        browser.switch_to.default_content()
        assert browser.execute_script("return document.activeElement.id") == "report"
        page.press("l")
        page.shows("#labels", f"left {MARKUP}")
        page.press("2")  # so short a calibration may leave a threshold that nothing reaches
        page.click("#threshold")
        page.shows("#threshold-value", "0.50")
        page.imagine_until(Keys.LEFT, lambda: "\tleft\t" in recorder.out.read_text())
        assert page.text("#threshold-value") == "0.50"
        assert not browser.find_elements("tag name", "img")
        recorder.interrupt()
        page.shows("#notice", f"swpc has stopped.*swpc live {DECODER}")

    runs = list(own_runs(folder / "day", "imagery"))
    kinds = Counter(event["trial_type"] for run in runs for event in run.events())
    assert kinds.pop("BAD_trial") >= 2 and kinds == {"left": 5, MARKUP: 5}
    assert "Pz" not in swpc_core.load(folder / DECODER).channels


def resume_in_another_tab(address):
    origin = f"http://{urlsplit(address).netloc}"
    with connect(f"ws{address[4:]}socket", origin=origin, proxy=None, open_timeout=60) as tab:
        tab.send('["resume", null]')


HOLD_FRAMES = """const ask = requestAnimationFrame, held = [];
window.requestAnimationFrame = (draw) => held.push(draw);
window.release = () => held.forEach((window.requestAnimationFrame = ask).bind(window));"""


def test_the_live_page_shows_the_present_and_the_log_replays(browser, folder, amplifier):
    with socket.socket(type=socket.SOCK_DGRAM) as game:
        game.bind(("127.0.0.1", 0))
        game.settimeout(PATIENCE_S)
        outputs = ["--udp", f"127.0.0.1:{game.getsockname()[1]}", "--log", "log", "--max-lag", 60]
        options = ["--stream", amplifier.name, "--ui", "--no-browser", "--threshold", 0.5, *outputs]
        with swpc(folder, "live", DECODER, *options) as live:
            page = Page(browser, f"{live.address}#operator")

            def count(name):
                return int(page.shows("#status", rf"{name} (\d+)")[1])

            followed(amplifier)
            page.shows("#status", "Decoding")
            page.press("p")
            with amplifier.sending(np.zeros_like):
                page.shows("#practising", "Waiting")
                page.press("1")
                page.shows("#prompt", "Practice waits")
                page.shows("#problem", "Bad signal")
            target = page.shows("#prompt-title", "When you are ready: (.+)")[1]
            with page.holding(Keys.LEFT if target == "left" else Keys.RIGHT):
                page.shows("#prompt-text", "[1-9] of 10 done")
            page.press("p")
            page.shows("#score-title", r"\d of \d right")
            page.click("#score-close")

            page.press("2")
            page.shows("#threshold-value")
            browser.find_element("id", "threshold").send_keys(Keys.HOME)  # now it always fires
            page.shows("#threshold-value", "0.00")
            before = count("Sent")
            until(lambda: count("Sent") > before)
            ActionChains(browser).click(browser.find_element("id", "stop")).perform()
            page.shows("#halted")
            ActionChains(browser).click().perform()  # a second click must not resume
            until(lambda: count("Withheld"))
            sent, dropouts = count("Sent"), count("Dropouts")
            browser.refresh()
            with amplifier.hanging():
                page.shows("#problem", "No signal")
                until(lambda: count("Dropouts") > dropouts)
            withheld = count("Withheld")
            until(lambda: count("Withheld") > withheld)
            assert count("Sent") == sent
            page.press("1")
            page.shows("#prompt", "No command is sent")
            assert not page.text("#labels .fired")

            browser.execute_script(HOLD_FRAMES)
            resume_in_another_tab(live.address)
            page.shows("#problem", r"This page is \d+ seconds? behind")
            assert not page.text("#halted")
            with page.slowed(6):
                browser.execute_script("release()")
                page.press("2")
                until(lambda: count("Sent") > sent)
                assert not page.text("#halted")
            page.press_as("ы", "KeyS")
            page.shows("#halted")
            live.interrupt()
            page.shows("#notice", "The log is in log/sub-01/ses-01")

        printed = re.findall(r"\t0\t(.+)\t", live.out.read_text())
        assert [json.loads(game.recv(999))["command"] for _ in printed] == printed
    with swpc(folder, "decode", DECODER, "log") as decode:
        decode.says(f"these are the {len(printed)} commands that were sent")
        assert decode.wait(PATIENCE_S) == 0
        assert re.findall(r"\t0\t(.+)\t", decode.out.read_text()) == printed


def test_the_daily_check_gives_its_counts_and_goes_live(browser, folder, amplifier):
    options = ["--stream", amplifier.name, "--decoder", DECODER, "--no-browser"]
    with swpc(folder, "record", *options, "--trials", 3, "--pause", "2:2.2", "--rest", 0) as check:
        page = Page(browser, check.address)
        followed(amplifier)
        page.go_on_until("#verdict", "6 trials")
        check.says(re.escape(page.text("#result-title")))
        chosen = "swpc-daily" if "adapted" in page.shows("#go-live", "Go live.*")[0] else "day"
        page.press("l")
        page.shows("#labels", f"left {MARKUP}")
        check.interrupt()
        page.shows("#notice", f"swpc live {chosen}/derivatives")


def test_try_starts_everything_and_its_page_shows_a_lost_server(browser, folder):
    with swpc(folder, "try", "--no-browser") as program:
        page = Page(browser, program.address)
        page.shows("#check .advice", "All 16 channels look good")
        program.kill()
        page.shows("#problem", "No connection to swpc")
    assert not (folder / "swpc-try").exists()
