import struct
from datetime import UTC, datetime

import edfio
import mne
import numpy as np
import pytest
from lab_files import CHANNELS, WRITABLE, make_raw, real_file, save

from swpc_core.errors import SwpcError
from swpc_lab.readers import paths as limits
from swpc_lab.readers.content import ReadOptions
from swpc_lab.readers.files import from_raw, read_file
from swpc_lab.readers.paths import parts_of
from swpc_lab.readers.trials import count_markers

ALL = ReadOptions()


def with_channel(raw, name, kind, values):
    info = mne.create_info([name], raw.info["sfreq"], kind)
    return raw.add_channels([mne.io.RawArray(values[None], info, verbose="error")], True)


@pytest.mark.parametrize("suffix", WRITABLE)
def test_every_format_gives_the_eeg_in_microvolts_and_the_markers(tmp_path, suffix):
    raw = make_raw()
    expected = raw.get_data() * 1e6
    with_channel(raw, "EOG left", "eog", raw.get_data()[0])
    content = read_file(save(raw, tmp_path / f"run.{suffix}"), ALL)
    assert (content.channels, content.sfreq) == (CHANNELS, 128)
    assert [name for name, _ in content.left_out] == ["EOG left"]
    np.testing.assert_allclose(content.signal, expected, atol=0.002)
    assert [m.name for m in content.markers] == ["769", "770"] * 2
    np.testing.assert_allclose([m.onset_s for m in content.markers], [5, 13, 21, 29], atol=1e-3)


@pytest.mark.parametrize("suffix", WRITABLE)
def test_damaged_files_load_or_give_a_message(tmp_path, suffix):
    path = save(make_raw(1), tmp_path / f"run.{suffix}")
    whole, rng, messages = path.read_bytes(), np.random.default_rng(0), []
    for damaged in (whole[:9], whole[:300], whole[: len(whole) // 2], rng.bytes(2000), b""):
        path.write_bytes(damaged)
        try:
            assert read_file(path, ALL).signal.size
        except SwpcError as error:
            messages.append(str(error))
    assert len(messages) >= 3
    assert all(path.name in message for message in messages)


def test_a_truncated_edf_is_reported(tmp_path, caplog):
    path = save(make_raw(), tmp_path / "run.edf")
    path.write_bytes(path.read_bytes()[:-5000])
    assert read_file(path, ALL).duration_s < 37
    assert "does not match the file size" in caplog.text


@pytest.mark.parametrize(("written", "encoding"), [("Fu?", "cp1252"), ("Fu??", "utf-8")])
def test_edf_annotations_may_be_in_windows_1252(tmp_path, written, encoding):
    raw = make_raw(1).set_annotations(mne.Annotations([1], [0], [written]))
    path = save(raw, tmp_path / "run.edf")
    path.write_bytes(path.read_bytes().replace(written.encode(), "Fuß".encode(encoding)))
    assert read_file(path, ALL).markers[0].name == "Fuß"


def test_the_padding_of_an_edf_is_missing_signal(tmp_path):
    content = read_file(save(make_raw().crop(0, 20.5), tmp_path / "run.edf"), ALL)
    assert np.isfinite(content.signal[:, : 20 * 128 + 65]).all()
    assert np.isnan(content.signal[:, -60:]).all()


def test_markers_count_from_the_first_sample_of_a_cropped_recording(tmp_path):
    path = save(make_raw().crop(10), tmp_path / "run.fif")
    assert [m.onset_s for m in read_file(path, ALL).markers] == pytest.approx([3, 11, 19])


@pytest.mark.parametrize(
    ("name", "kind", "factor", "state"),
    [("STI 014", "stim", 1, 0), ("Trigger", "eeg", 1e-6, 0), ("Status", "stim", 1, 1 << 20)],
)
def test_trigger_channels_give_markers(name, kind, factor, state):
    raw = make_raw(1).set_annotations(None)
    codes = np.zeros(raw.n_times)
    codes[0:3], codes[128:140], codes[140], codes[256] = 9, 2, 1, 2
    content = from_raw(with_channel(raw, name, kind, (codes + state) * factor), ALL, "raw")
    assert content.channels == CHANNELS
    found = [(m.onset_s * 128, m.name) for m in content.markers]
    assert found == [(0, "9"), (128, "2"), (140, "1"), (256, "2")]


@pytest.mark.parametrize("suffix", ["fif", "edf"])
@pytest.mark.parametrize(("factor", "left"), [(1e6, 1), (1e3, 1e3), (1e-3, 1e-3), (1e-6, 1)])
def test_only_a_mix_up_of_volts_and_microvolts_is_undone(tmp_path, caplog, suffix, factor, left):
    raw = make_raw(1).apply_function(lambda x: x / 4)  # to fit an EDF header's eight digits
    expected = raw.get_data() * 1e6 * left
    path = save(raw.apply_function(lambda x: x * factor), tmp_path / f"run.{suffix}")
    # An EDF header has too few digits for the range of so small a signal.
    tolerance = 1 if (suffix, factor) == ("edf", 1e-6) else 0.01
    np.testing.assert_allclose(read_file(path, ALL).signal, expected, atol=tolerance * left)
    assert ("taking the values as" in caplog.text) == (left == 1)


def test_offsets_dead_channels_and_gaps_do_not_sway_the_unit():
    signal = make_raw(1).get_data() + 0.7
    signal[:3], signal[3, :200] = 0.123, np.nan
    raw = mne.io.RawArray(signal, make_raw(1).info, verbose="error")
    np.testing.assert_allclose(from_raw(raw, ALL, "raw").signal, signal * 1e6)


def test_a_scale_that_mends_the_unit_is_not_applied_on_top_of_the_guess():
    volts = make_raw(1).get_data()
    raw = mne.io.RawArray(volts * 1e6, make_raw(1).info, verbose="error")
    np.testing.assert_allclose(from_raw(raw, ReadOptions(scale=1e-6), "raw").signal, volts * 1e6)


def test_options_choose_and_scale_channels_without_changing_the_raw():
    raw = make_raw(1)
    before = raw.get_data()
    options = ReadOptions(channels=("pz", "EEG C3", "Cz"), exclude=("CZ",), scale=2)
    content = from_raw(raw, options, "raw")
    assert content.channels == ("Pz", "C3")
    np.testing.assert_allclose(content.signal, before[[3, 0]] * 2e6)
    np.testing.assert_array_equal(raw.get_data(), before)


@pytest.mark.parametrize(
    ("name", "message"), [("run.mp3", "unknown format"), ("run.eeg", "give .*run.vhdr")]
)
def test_other_files_are_refused(tmp_path, name, message):
    for file in (name, "run.vhdr"):
        (tmp_path / file).write_text("x")
    with pytest.raises(SwpcError, match=message):
        read_file(tmp_path / name, ALL)


def test_a_file_over_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "run.edf").open("wb") as file:
        file.truncate(limits.MAX_RECORDING_BYTES + 1)
    with pytest.raises(SwpcError, match="over the limit"):
        read_file(tmp_path / "run.edf", ALL)


@pytest.mark.parametrize(
    "shape",
    [(4096, 10, 100), (4, 10, 1e6), (4, 10, 0), (4, 0, 100), (4, 10**9, 100), (2000, 10**7, 1e3)],
)
def test_shapes_outside_the_limits_are_refused(shape):
    with pytest.raises(SwpcError, match=r"^run: "):
        limits.check_shape(*shape, "run")


def test_a_table_beside_the_file_replaces_its_markers_but_not_its_artifacts(tmp_path):
    raw = make_raw(1)
    raw.annotations.append(2, 1, "BAD_blink")
    path = save(raw, tmp_path / "run_eeg.edf")
    (tmp_path / "run_events.csv").write_text("onset,marker\n7.5,feet\n")
    assert [m.name for m in read_file(path, ALL).markers] == ["BAD_blink", "feet"]
    (tmp_path / "run_eeg.events.tsv").write_text("onset\tmarker\n1\thand\n")
    with pytest.raises(SwpcError, match=r"both .* could hold its markers"):
        read_file(path, ALL)


def test_the_parts_of_a_recording_are_found(tmp_path):
    header = save(make_raw(1), tmp_path / "run.vhdr").rename(tmp_path / "renamed.vhdr")
    assert {part.name for part in parts_of(header)} == {"renamed.vhdr", "run.eeg", "run.vmrk"}
    for name in ("a.fif", "a-1.fif", "ab.fif"):
        (tmp_path / name).touch()
    assert [part.name for part in parts_of(tmp_path / "a.fif")] == ["a.fif", "a-1.fif"]


def test_the_graz_recording_is_taken_as_microvolts():
    content = read_file(real_file("recordings/graz_left_right.gdf"), ALL)
    assert 3 < content.signal.std() < 5
    assert count_markers(content.markers)["769"] == 20


def test_an_edf_may_declare_nanovolts(tmp_path):
    values = make_raw(1).get_data()[0] * 1e6
    signal = edfio.EdfSignal(values * 1000, 128, label="C3", physical_dimension="nV")
    edfio.Edf([signal]).write(tmp_path / "a.edf")
    np.testing.assert_allclose(read_file(tmp_path / "a.edf", ALL).signal[0], values, atol=0.01)


def write_cnt(path, microvolts):
    """Neuroscan's header of 900 bytes, 75 for each electrode, the samples and the events."""
    head = bytearray(900 + 75 * len(CHANNELS))
    samples = np.round(microvolts.T * 10).astype("<i2").tobytes()
    struct.pack_into("<H4xH", head, 370, len(CHANNELS), 128)
    struct.pack_into("<i", head, 864, microvolts.shape[1])
    struct.pack_into("<ifi", head, 886, len(head) + len(samples), 0, 1)
    for number, name in enumerate(CHANNELS):
        struct.pack_into("<10s9x2f", head, 900 + 75 * number, name.encode(), number, 1)
        struct.pack_into("<f8xf", head, 959 + 75 * number, 20.48, 1)
    event = struct.pack("<HBBi", 769, 0, 0, len(head) + 2 * len(CHANNELS) * (5 * 128 + 1))
    path.write_bytes(head + samples + struct.pack("<Bii", 1, len(event), 0) + event)


def write_mff(path, microvolts):
    from mffpy.bin_writer import BinWriter
    from mffpy.writer import Writer

    writer, block = Writer(str(path)), BinWriter(sampling_rate=128, data_type="EEG")
    writer.addxml("fileInfo", recordTime=datetime(2024, 1, 2, tzinfo=UTC))
    writer.add_coordinates_and_sensor_layout("HydroCel GSN 32 1.0")
    block.add_block(np.resize(microvolts, (33, microvolts.shape[1])).astype(np.float32))
    writer.addbin(block)
    writer.write()


def write_nedf(path, microvolts):
    """An XML header, then records: motion, and five samples of 24 bits with their triggers."""
    names = "".join(f"<Channel{n}>{name}</Channel{n}>" for n, name in enumerate(CHANNELS, 1))
    head = (
        "<nedf><NEDFversion>1.4</NEDFversion><StepDetails><StartDate_firstEEGTimestamp>1700000000000"
        "</StartDate_firstEEGTimestamp></StepDetails><EEGSettings><TotalNumberOfChannels>4"
        f"</TotalNumberOfChannels><EEGSamplingRate>128</EEGSamplingRate><EEGMontage>{names}"
        f"</EEGMontage><NumberOfRecordsOfEEG>{microvolts.shape[1]}</NumberOfRecordsOfEEG>"
        "</EEGSettings><NumberOfChannelsOfAccelerometer>3</NumberOfChannelsOfAccelerometer></nedf>"
    )
    counts = np.round(microvolts.T * 1e-6 * 6 * 8388607 / 2.4).astype(">i4")
    samples = counts.reshape(-1, 1).view("u1")[:, 1:].reshape(len(counts), -1)
    records = np.pad(
        np.pad(samples, [(0, 0), (0, 4)]).reshape(len(counts) // 5, -1), [(0, 0), (6, 0)]
    )
    path.write_bytes(head.encode().ljust(10240, b"\0") + records.tobytes())


@pytest.mark.parametrize("write", [write_cnt, write_mff, write_nedf])
def test_other_formats_go_to_mne(tmp_path, monkeypatch, write):
    monkeypatch.setattr("swpc_lab.readers.tracks.MOST_VALUES_HELD", 100)
    microvolts, path = make_raw(1).get_data()[:, :1280] * 1e6, tmp_path / f"a.{write.__name__[6:]}"
    write(path, microvolts)
    content = read_file(path, ALL)
    assert content.sfreq == 128 and parts_of(path)[0].is_file()
    blocks = np.hstack([content.signal[:4, at : at + 152] for at in range(0, 1280, 152)])
    np.testing.assert_allclose(blocks, microvolts, atol=0.06)
    assert [(m.onset_s, m.name) for m in content.markers] == [(5, "769")] * (write is write_cnt)
