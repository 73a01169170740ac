"""The page's two timings, in headless Chromium and over real LSL on loopback.

Markers: `swpc record` reads an amplifier with a channel that holds each sample's wall-clock time.
That time at each marker is compared with the wall-clock time at which Chromium says that it
presented the cue. This is done twice: as the page works in Chromium, where it is told that time,
and as it works in other browsers, where it takes the start of the next frame.

Latency: from dated samples to their commands and scores being sent, over the chunks that complete
a window, with the log on: first with no page, then with the operator's view open.
Exits with 1 if a target is missed.
"""

import argparse
import contextlib
import io
import multiprocessing
import os
import sys
import tempfile
import time
from pathlib import Path

import mne
import numpy as np

import swpc_core
from swpc_lab.readers.recorded import own_runs

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from chromium import start_chromium
from loopback import confine_lsl
from pages import Page, swpc

TARGET_MARKER_MS, TARGET_P99_MS = 30.0, 2.0
RATE, CHUNK, STREAM = 500, 16, "benchmark"
NAMES = mne.channels.make_standard_montage("biosemi64").ch_names
SHORT = "--shams 0 --runs 1 --imagery 0.3 --pause 0.3:0.5 --rest 0 --artifacts 0"
WATCH_CUES = """
window.presented = [];
new PerformanceObserver((list) => list.getEntries().forEach(({ identifier, renderTime }) => {
    if (cues.has(identifier)) presented.push((performance.timeOrigin + renderTime) / 1e3);
})).observe({ type: "element" });
const cues = new Set();
new MutationObserver(() => cue.textContent === "go" && cues.add(cue.firstChild.elementTiming))
    .observe(cue, { childList: true });
"""
NO_ELEMENT_TIMING = "Object.defineProperty(PerformanceObserver, 'supportedEntryTypes', {value: []})"


def amplifier(epoch: float) -> None:
    """Noise on 64 electrodes, and the seconds since `epoch`."""
    from mne_lsl.lsl import StreamInfo, StreamOutlet, local_clock

    info = StreamInfo(STREAM, "EEG", len(NAMES) + 1, RATE, "float32", STREAM)
    info.set_channel_names([*NAMES, "Time"])
    outlet, rng = StreamOutlet(info, chunk_size=CHUNK), np.random.default_rng(1)
    due, ahead = local_clock(), time.time() - epoch - local_clock()
    while True:
        due += CHUNK / RATE
        chunk = rng.normal(0, 10, (CHUNK, len(NAMES) + 1)).astype(np.float32)
        chunk[:, -1] = ahead + due + np.arange(1 - CHUNK, 1) / RATE
        time.sleep(max(due - local_clock(), 0))
        outlet.push_chunk(chunk, due)


def marker_errors_ms(browser, folder: Path, epoch: float, cues: int) -> np.ndarray:
    options = ["--stream", STREAM, "--classes", "go", "--out", "cues", "--no-browser"]
    with swpc(folder, "record", *options, "--trials", cues + 3, *SHORT.split()) as recorder:
        page = Page(browser, recorder.address)
        browser.execute_script(WATCH_CUES)
        page.go_on_until("#cue")
        while len(presented := browser.execute_script("return presented")) <= cues:
            page.go_on_until("#cue")
            time.sleep(1)
        recorder.interrupt()
    marked = []
    for run in own_runs(folder / "cues", "imagery"):
        raw = mne.io.read_raw(run.path, verbose="error")
        onsets = [float(event["onset"]) for event in run.events()]
        marked += list(epoch + np.interp(onsets, raw.times, raw.get_data("Time")[0] * 1e6))
    return 1e3 * (np.array(marked[:cues]) - presented[:cues])


def latencies_ms(browser, folder: Path, seconds: float) -> dict[str, np.ndarray]:
    from swpc_lab.live.bids import SessionFolder
    from swpc_lab.live.outlets import Display
    from swpc_lab.live.receiver import LiveOptions
    from swpc_lab.live.serving import LiveRun, open_page

    volts = np.random.default_rng(0).normal(0, 1e-5, (len(NAMES), 100 * RATE))
    raw = mne.io.RawArray(volts, mne.create_info(NAMES, RATE, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations(4 + 8 * np.arange(12), 0, ["1", "2"] * 6))
    decoder = swpc_core.fit(raw, {"left": 1, "right": 2}, (0, 4)).with_threshold(0)
    log, display = SessionFolder(folder / "log", "01", 50), Display()
    live = LiveRun(decoder, LiveOptions(STREAM), display, "benchmark-commands", log=log)
    control, panel, taken = live.control, live.panel(), []
    take, began = control.take, [0.0]

    def timed_take(samples: np.ndarray) -> None:
        began[0] = time.perf_counter()
        take(samples)

    control.watchers.insert(0, lambda *_: taken.append(1e3 * (time.perf_counter() - began[0])))

    def measure() -> np.ndarray:
        settle = round(2 * decoder.sfreq / decoder.step)
        count = settle + round(seconds * decoder.sfreq / decoder.step)
        taken.clear()
        live.run(lambda: len(taken) >= count)
        return np.array(taken[settle:])

    control.take = timed_take
    with open_page(panel, display, browser=False) as server:
        panel.refresh = server.refresh
        browser.get("about:blank")
        found = {"closed": measure()}
        page = Page(browser, f"{server.address}#operator")
        found["open"] = measure()
        assert int(page.shows("#status", r"Sent (\d+)")[1]) > control.sent - 3
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cues", type=int, default=60, help="for the markers; 0 skips them")
    parser.add_argument("--seconds", type=float, default=60, help="for each latency; 0 skips them")
    args, epoch, met, lines = parser.parse_args(), time.time(), [], []
    with tempfile.TemporaryDirectory() as name, contextlib.redirect_stdout(io.StringIO()):
        confine_lsl(folder := Path(name))
        context = multiprocessing.get_context("spawn")
        sender = context.Process(target=amplifier, args=[epoch], daemon=True)
        sender.start()
        with start_chromium(folder / "chromium") as browser:
            for way in ("as told", "by the next frame") * bool(args.cues):
                if way != "as told":
                    source = {"source": NO_ELEMENT_TIMING}
                    browser.execute_cdp_cmd("Page.addScriptToEvaluateOnNewDocument", source)
                (own := folder / way).mkdir()
                errors = marker_errors_ms(browser, own, epoch, args.cues)
                least, median, most = np.percentile(errors, [0, 50, 100])
                met.append(max(-least, most) <= TARGET_MARKER_MS)
                lines.append(
                    f"Marker minus frame, {way}, {len(errors)} cues: "
                    f"median {median:.1f} ms, from {least:.1f} to {most:.1f}"
                )
            if args.seconds:
                for state, taken in latencies_ms(browser, folder, args.seconds).items():
                    median, p99 = np.percentile(taken, [50, 99])
                    lines.append(
                        f"Page {state}, {len(taken)} decisions: median {median:.2f} ms, "
                        f"99th percentile {p99:.2f}"
                    )
                met.append(p99 < TARGET_P99_MS)
        sender.terminate()
    print(f"{len(NAMES)} channels at {RATE} Hz in chunks of {CHUNK}; {os.cpu_count()} cores")
    print("\n".join(lines))
    sys.exit(0 if all(met) else 1)


if __name__ == "__main__":
    main()
