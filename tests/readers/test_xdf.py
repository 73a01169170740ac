import numpy as np
import pytest
from lab_files import real_file, write_xdf, xdf_markers, xdf_signal

from swpc_core.errors import SwpcError
from swpc_lab.readers.content import ReadOptions
from swpc_lab.readers.files import read_file
from swpc_lab.readers.trials import count_markers

SIGNAL = np.random.default_rng(0).normal(0, 10, (2, 2000))
TIMES = np.arange(2000) / 100
NAMES = ("C3", "C4")


def test_a_dropout_is_missing_signal_and_later_markers_keep_their_place(tmp_path, caplog):
    kept = (TIMES < 5) | (TIMES >= 6)
    eeg = xdf_signal(SIGNAL[:, kept], TIMES[kept], 100, NAMES)
    path = write_xdf(tmp_path / "a.xdf", xdf_markers(["go,1"], [12]), eeg)
    content = read_file(path, ReadOptions())
    np.testing.assert_allclose(content.signal, np.where(kept, SIGNAL, np.nan), atol=1e-4)
    assert [(m.name, round(m.onset_s, 3)) for m in content.markers] == [("go,1", 12)]
    assert "missing" in caplog.text


def test_markers_follow_an_amplifier_whose_clock_drifts(tmp_path):
    eeg = xdf_signal(SIGNAL, TIMES * 1.01, 100, NAMES)
    path = write_xdf(tmp_path / "a.xdf", eeg, xdf_markers(["go"], [15 * 1.01]))
    assert read_file(path, ReadOptions()).markers[0].onset_s == pytest.approx(15, abs=1e-3)


@pytest.mark.parametrize(("unit", "factor"), [("volts", 1e-6), ("mV", 1e-3), ("-6", 1), ("", 1)])
def test_declared_units_are_applied(tmp_path, unit, factor):
    path = write_xdf(tmp_path / "a.xdf", xdf_signal(SIGNAL * factor, TIMES, 100, NAMES, unit=unit))
    np.testing.assert_allclose(read_file(path, ReadOptions()).signal, SIGNAL, atol=1e-4)


def test_channels_without_a_description_are_numbered(tmp_path):
    path = write_xdf(tmp_path / "a.xdf", xdf_signal(SIGNAL, TIMES, 100, ()))
    assert read_file(path, ReadOptions()).channels == ("1", "2")


def test_one_of_several_streams_must_be_named(tmp_path):
    streams = [xdf_signal(SIGNAL * k, TIMES, 100, NAMES, name=f"amp{k}") for k in (1, 2)]
    path = write_xdf(tmp_path / "a.xdf", *streams)
    with pytest.raises(SwpcError, match=r"name one of 'amp1' \(EEG\), 'amp2'"):
        read_file(path, ReadOptions())
    with pytest.raises(SwpcError, match="no signal stream 'amp3'"):
        read_file(path, ReadOptions(stream="amp3"))
    chosen = read_file(path, ReadOptions(stream="amp2"))
    np.testing.assert_allclose(chosen.signal, 2 * SIGNAL, atol=1e-4)


def test_a_real_file_loads_with_both_marker_streams():
    content = read_file(real_file("recordings/switch_example.xdf"), ReadOptions())
    assert (content.signal.shape, content.sfreq) == ((16, 34320), 256)
    counts = count_markers(content.markers)
    assert (counts["switch,3,2,2"], counts["ping"]) == (20, 510)
