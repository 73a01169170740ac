"""`swpc live` as a process of its own, over real LSL on the loopback interface."""

import signal
import subprocess
import sys
import threading
from contextlib import contextmanager

import mne
import numpy as np
from lab_files import CHANNELS, CLASSES, fitted, make_raw, real_file

import swpc_core

PATIENCE_S = 120
"""Only a test that hangs waits this long."""


@contextmanager
def live(decoder, folder, name):
    decoder.save(folder / "my.swpc")
    code = "import sys; from swpc_lab.cli.main import main; sys.exit(main())"
    options = ["--stream", name, "--publish", f"{name}-commands", "--max-lag", "1000"]
    command = [sys.executable, "-c", code, "live", folder / "my.swpc", *options]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as process:
        watchdog = threading.Timer(PATIENCE_S, process.kill)
        watchdog.start()
        try:
            yield process
        finally:
            watchdog.cancel()
            process.kill()


def wait_for(process, text):
    assert any(text in line for line in process.stderr), f"never said '{text}'"


def amplifier(lsl, name, channels, sfreq, unit):
    info = lsl.StreamInfo(name, "EEG", len(channels), sfreq, "float32", name)
    info.set_channel_names(list(channels))
    info.set_channel_units(unit)
    return lsl.StreamOutlet(info, chunk_size=32)


def listener(lsl, name):
    inlet = lsl.StreamInlet(lsl.resolve_streams(PATIENCE_S, name=f"{name}-commands")[0])
    inlet.open_stream(PATIENCE_S)
    return inlet


def heard(inlet, count):
    return [inlet.pull_sample(PATIENCE_S)[0][0] for _ in range(count)]


def stop(process):
    process.send_signal(signal.SIGINT)
    printed, log = process.communicate()
    assert process.returncode == 0, log
    return [line.split("\t") for line in printed.splitlines()[1:]]


def test_a_real_recording_replayed_gives_the_batch_commands(lsl, tmp_path):
    raw = mne.io.read_raw(real_file("recordings/graz_left_right.gdf"), verbose="error")
    decoder, replay = swpc_core.fit(raw.copy().crop(0, 190), CLASSES, (0, 5)), raw.crop(190)
    expected = swpc_core.decode(decoder, replay)
    assert len(expected) > 5
    outlet = amplifier(lsl, "graz", raw.ch_names, 256, "volts")
    with live(decoder, tmp_path, "graz") as process:
        wait_for(process, "connected")
        inlet = listener(lsl, "graz")
        outlet.push_chunk(replay.get_data().T, 1 + replay.times)
        assert heard(inlet, len(expected)) == list(expected.description)
        rows = stop(process)
    probabilities = [extra["probability"] for extra in expected.extras]
    np.testing.assert_allclose([float(row[3]) for row in rows], probabilities, atol=1e-3)


def test_it_waits_for_the_stream_and_survives_a_dropout_and_a_restart(lsl, tmp_path):
    decoder, raw = fitted(), make_raw(4, seed=1)
    expected = list(swpc_core.decode(decoder, raw).description)
    assert len(expected) >= 4
    data = raw.get_data().T * 1e6
    with live(decoder, tmp_path, "amp") as process:
        wait_for(process, "waiting for stream 'amp'")
        inlet = listener(lsl, "amp")
        outlet = amplifier(lsl, "amp", CHANNELS, 128, "microvolts")
        wait_for(process, "connected")
        outlet.push_chunk(data, 1 + raw.times)
        assert heard(inlet, len(expected)) == expected
        outlet.push_chunk(np.zeros((256, 4)), 100 + raw.times[:256])
        wait_for(process, "dropout")
        wait_for(process, "missing, flat")
        del outlet
        wait_for(process, "reconnecting")
        outlet = amplifier(lsl, "amp", CHANNELS[::-1], 128, "millivolts")
        wait_for(process, "connected")
        outlet.push_chunk(data[:, ::-1] / 1000, 1 + raw.times)
        assert heard(inlet, len(expected)) == expected
        assert [row[2] for row in stop(process)] == expected * 2
