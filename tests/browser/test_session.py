"""From the simulator to live control, as a person at the keyboard would go."""

import json
import re
import signal
import socket
from collections import Counter
from uuid import uuid4

import pytest
from pages import PATIENCE_S, Page, swpc, until
from selenium.webdriver import ActionChains, Keys

import swpc_core
from swpc_lab.cli.main import main
from swpc_lab.readers.recorded import own_runs

MARKUP = "<img src=x>right"
SHORT = "--trials 5 --shams 1 --runs 1 --imagery 2 --pause 2:2.2 --rest 5 --artifacts 0.5"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("session")


@pytest.fixture(scope="module")
def amplifier(folder):
    name = f"amp-{uuid4().hex[:6]}"
    with swpc(folder, "simulate", "--stream", name, "--dead", "Pz", "--seed", 0) as simulator:
        simulator.name = name
        yield simulator


def drop_out(amplifier, page, until_shown):
    amplifier.send_signal(signal.SIGSTOP)
    try:
        page.shows("#problem", "No signal")
        until_shown()
    finally:
        amplifier.send_signal(signal.SIGCONT)
    until(lambda: not page.text("#problem"))


def test_a_calibration_is_recorded_and_fitted_and_goes_live(browser, folder, amplifier):
    options = ["--stream", amplifier.name, "--classes", f"left,{MARKUP}", "--out", "day"]
    with swpc(folder, "record", *options, *SHORT.split(), "--no-browser") as recorder:
        page = Page(browser, recorder.address)
        page.shows("#check .advice", "Pz is flat")
        assert page.text("#check .head .bad text") == "Pz"
        assert page.text("#simulated") == "Simulated EEG"
        amplifier.says("following")
        page.press(" ")
        page.shows("#instructions", MARKUP)

        page.go_on_until("#cue", "left|right")
        drop_out(amplifier, page, lambda: page.shows("#check-title", "Paused"))
        page.go_on_until("#cue", "left|right")
        page.press("b")
        page.shows("#marked, #check-title", "Marked|Paused")
        browser.refresh()
        page.shows("#check-title", "Paused")

        page.go_on_until("#result-text", "Saved as")
        browser.switch_to.frame("report")
        until(lambda: "Is it usable?" in browser.page_source)
        browser.switch_to.default_content()
        page.press("l")
        page.shows("#labels", f"left {MARKUP}")
        page.press("2")  # so short a calibration may leave a threshold that nothing reaches
        page.shows("#threshold-value")
        browser.find_element("id", "threshold").send_keys(Keys.HOME, 5 * Keys.PAGE_UP)
        page.shows("#threshold-value", "0.50")
        page.press("1")
        page.shows("#labels")
        page.imagine_until(Keys.LEFT, lambda: "\tleft\t" in recorder.out.read_text())
        assert not browser.find_elements("tag name", "img")
        recorder.interrupt()
        page.shows("#notice", "swpc has stopped")

    runs = list(own_runs(folder / "day", "imagery"))
    kinds = Counter(event["trial_type"] for run in runs for event in run.events())
    assert kinds.pop("BAD_trial") >= 1 and kinds == {"left": 5, MARKUP: 5, "sham": 1}
    assert main(["fit", str(folder / "day"), "--out", str(folder / "my.swpc")]) == 0
    decoder = swpc_core.load(folder / "my.swpc")
    assert "Pz" not in decoder.channels
    # The order is random: the sham may lie in a run that broke off before its first good trial.
    in_runs = [{event["trial_type"] for event in run.events()} for run in runs]
    kept = any("sham" in cued and cued & {"left", MARKUP} for cued in in_runs)
    assert list(decoder.paradigm["sham"]) == ["sham"] * kept
    assert decoder.cross_validation.get("n_shams") == (1 if kept else None)


def test_the_stop_holds_and_the_log_gives_the_commands_that_were_sent(browser, folder, amplifier):
    followed = amplifier.err.read_text().count("following")
    with socket.socket(type=socket.SOCK_DGRAM) as game:
        game.bind(("127.0.0.1", 0))
        game.settimeout(PATIENCE_S)
        outputs = ["--udp", f"127.0.0.1:{game.getsockname()[1]}", "--log", "log", "--max-lag", 60]
        options = ["--stream", amplifier.name, "--ui", "--no-browser", "--threshold", 0.5, *outputs]
        with swpc(folder, "live", "my.swpc", *options) as live:
            page = Page(browser, live.address)
            page.shows("#prompt", "Hold ← or →")
            until(lambda: amplifier.err.read_text().count("following") > followed)
            page.press("p")
            target = page.shows("#prompt-title", "When you are ready: (.+)")[1]
            with page.holding(Keys.LEFT if target == "left" else Keys.RIGHT):
                page.shows("#prompt-text", "[1-9] of 10 done")
            page.press("p")
            page.shows("#score-title", r"\d of \d right")

            def count(name):
                return int(page.shows("#status", rf"{name} (\d+)")[1])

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
            sent = count("Sent")
            browser.refresh()
            page.shows("#halted")
            drop_out(amplifier, page, lambda: live.says("lost stream"))
            withheld = count("Withheld")
            until(lambda: count("Withheld") > withheld)
            assert count("Sent") == sent and page.text("#halted")
            page.click("#resume")
            until(lambda: count("Sent") > sent)
            page.press("s")
            page.shows("#halted")
            live.interrupt()

        printed = re.findall(r"\t0\t(.+)\t", live.out.read_text())
        assert [json.loads(game.recv(999))["command"] for _ in printed] == printed
    with swpc(folder, "decode", "my.swpc", "log") as decode:
        decode.says(f"these are the {len(printed)} commands that were sent")
        assert decode.wait(PATIENCE_S) == 0
        assert re.findall(r"\t0\t(.+)\t", decode.out.read_text()) == printed


def test_try_starts_everything_and_its_page_shows_a_lost_server(browser, folder):
    with swpc(folder, "try", "--no-browser") as program:
        page = Page(browser, program.address)
        page.shows("#check .advice", "All 16 channels look good")
        program.kill()
        page.shows("#problem", "No connection to swpc")
    assert not (folder / "swpc-try").exists()
