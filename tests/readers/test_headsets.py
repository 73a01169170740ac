"""Files as headsets and labs really save them."""

import edfio
import mne
import numpy as np
import pytest
from headset_files import CUES, NAMES, RATE, TIMES, codes, cues_of, noise, read, write_edf
from lab_files import CHANNELS, fitted, make_raw, restless, save, write_xdf, xdf_markers, xdf_signal

import swpc_core
from swpc_core.errors import SwpcError
from swpc_core.signals.prepare import halve
from swpc_core.signals.recording import LazySignal
from swpc_lab.cli.main import main
from swpc_lab.readers import tracks, xdf
from swpc_lab.readers.content import ReadOptions
from swpc_lab.readers.files import read_signal
from swpc_lab.readers.trials import Paradigm, as_run, check_markers

EEG, COUNT = noise(8), np.arange(len(TIMES))
NAMED = dict(zip(NAMES, EEG, strict=True))
MARKERS = xdf_markers([name for _, name in CUES], [onset for onset, _ in CUES])


def amplifier(signal=EEG, times=TIMES, rate=RATE, names=NAMES, **options):
    return xdf_signal(signal, times, rate, names, **options)


def test_bursts_lose_nothing(tmp_path):
    arrivals = (COUNT // 120 * 120 + 119) / RATE - (119 - COUNT % 120) * 1e-4
    content = read(write_xdf(tmp_path / "a.xdf", amplifier(times=arrivals), MARKERS))
    np.testing.assert_allclose(content.signal, EEG, atol=1e-4)
    np.testing.assert_allclose([m.onset_s for m in content.markers], [2, 6.4, 11, 16.2], atol=0.01)


def test_short_losses_are_missing_signal_and_move_no_cue(tmp_path):
    kept = (TIMES < 5) | (TIMES > 13) | (COUNT % RATE < 200)
    content = read(write_xdf(tmp_path / "a.xdf", amplifier(EEG[:, kept], TIMES[kept]), MARKERS))
    np.testing.assert_allclose(content.signal, np.where(kept, EEG, np.nan), atol=1e-4)
    assert cues_of(content) == CUES


@pytest.mark.parametrize("declared", [0, 256, 500])
def test_the_stamps_overrule_a_wrong_declared_rate(tmp_path, declared):
    content = read(write_xdf(tmp_path / "a.xdf", amplifier(rate=declared), MARKERS))
    assert (content.sfreq, content.signal.shape, cues_of(content)) == (RATE, EEG.shape, CUES)


def test_a_marker_stream_with_a_rate_may_be_sparse_or_sampled(tmp_path):
    onsets, values = np.array(CUES, float).T
    for signal, times in ((values, onsets), (codes(30), TIMES)):
        stream = xdf_signal(signal[None], times, RATE, (), name="cues", kind="Markers")
        assert cues_of(read(write_xdf(tmp_path / "a.xdf", amplifier(kind="Data"), stream))) == CUES


def test_two_clocks_are_refused_also_beside_a_good_file_but_can_be_decoded(tmp_path):
    good = write_xdf(tmp_path / "good.xdf", amplifier(), MARKERS)
    bad = write_xdf(tmp_path / "bad.xdf", amplifier(times=1.7e9 + TIMES), MARKERS)
    with pytest.raises(SwpcError, match=r"bad\.xdf: .*clocks.*\(Unix time\).*\(LSL time\)"):
        swpc_core.fit([good, bad], {"left": 1, "right": 2}, (0, 4))
    assert read_signal(bad, ReadOptions()).signal.shape == EEG.shape


def test_markers_outside_the_signal_are_not_present_and_their_imagery_is_not_rest(tmp_path):
    markers = xdf_markers(["2", "1", "2"], [-1, 8, 30])
    content = read(write_xdf(tmp_path / "a.xdf", amplifier(), markers))
    paradigm = Paradigm({"left": ["1"], "right": ["2"]}, (0, 4))
    with pytest.raises(SwpcError, match="no marker '2' for class 'right'"):
        check_markers([content], paradigm)
    spans = [(c.onset_s, c.duration_s, c.label) for c in as_run(content, paradigm).cues]
    assert spans == [(0, pytest.approx(3), None), (pytest.approx(8), 4, "left")]


def test_an_empty_twin_is_passed_over_and_full_twins_are_told_apart(tmp_path):
    streams = [amplifier(EEG[:, :0], TIMES[:0]), amplifier()]
    assert read(write_xdf(tmp_path / "a.xdf", *streams)).signal.shape == EEG.shape
    path = write_xdf(tmp_path / "b.xdf", *streams, amplifier(2 * EEG))
    with pytest.raises(SwpcError, match=r"--stream, name one of 'amp#2' \(EEG\), 'amp#3'"):
        read(path)
    np.testing.assert_allclose(read(path, stream="amp#3").signal, 2 * EEG, atol=1e-4)


def test_a_first_sample_at_half_the_offset_changes_no_command(tmp_path):
    raw = make_raw(3, seed=1)
    signal = raw.get_data() - 0.05
    signal[:, 0] /= 2
    mne.io.RawArray(signal, raw.info, verbose="error").save(tmp_path / "a_raw.fif", fmt="double")
    found, expected = (swpc_core.decode(fitted(), each) for each in (tmp_path / "a_raw.fif", raw))
    assert list(found.description) == list(expected.description) != []
    # A gate that is just at its threshold may open one update later, which is two steps.
    np.testing.assert_allclose(found.onset, expected.onset, atol=0.16)
    gates = []
    for volts in (signal, raw.get_data()):
        stream = fitted().stream(raw.info["sfreq"], raw.ch_names)
        stream.push(volts * 1e6)
        gates.append(stream.latest.outputs.gate[stream.latest.times_s > 5])
    np.testing.assert_allclose(*gates, atol=0.005)


@pytest.mark.parametrize(("name", "suffix"), [("BAD boundary", "fif"), ("boundary", "set")])
def test_no_window_spans_a_join(tmp_path, name, suffix):
    raw = make_raw(2).apply_function(lambda x: x + 2e-3 * (np.arange(len(x)) >= 1280))
    raw.annotations.append(10, 0, name)
    path = save(raw, tmp_path / f"a_raw.{suffix}")
    content = read(path)
    assert np.flatnonzero(np.isnan(content.signal).any(axis=0)).tolist() == [1279, 1280]
    windows = restless().trace(content.as_recording("run")).windows
    decided = windows.times_s[windows.outputs.gate >= 0]
    assert not ((decided > 10) & (decided < 11)).any() and decided.min() < 10 < decided.max()


def test_the_pauses_of_an_edf_are_missing_signal_and_cues_keep_their_samples(tmp_path):
    notes = [edfio.EdfAnnotation(12.5, None, "before"), edfio.EdfAnnotation(19.5, None, "after")]
    path = write_edf(tmp_path / "a.edf", NAMED, notes)
    data = path.read_bytes().replace(b"EDF+C", b"EDF+D").replace(b"+19.5\x14", b"+26.5\x14")
    for second in range(19, 14, -1):
        data = data.replace(b"+%d\x14\x14" % second, b"+%d\x14\x14" % (second + 7))
    path.write_bytes(data)
    content = read(path)
    expected = np.insert(EEG.round(), [15 * RATE] * 7 * RATE, np.nan, axis=1)
    np.testing.assert_allclose(content.signal, expected, atol=1.01)
    assert cues_of(content) == [(12.5, "before"), (26.5, "after")]


def emotiv(path, values):
    four, marked = np.full(len(TIMES), 4), codes() > 0
    channels = {"TIME_STAMP_s": TIMES // 1, "COUNTER": COUNT % 128, "INTERPOLATED": 0 * four}
    channels |= {name: x + 4200 for name, x in NAMED.items()}
    channels |= {"RAW_CQ": 500 + noise(1)[0], "BATTERY": four, "MarkerType": marked}
    channels |= {"MarkerIndex": marked * marked.cumsum(), "MarkerValueInt": values}
    return write_edf(path, channels | {f"{k}_{name}": four for k in ("CQ", "EQ") for name in NAMES})


def test_emotivs_edf_gives_its_electrodes_and_markers_and_inspect_says_why(tmp_path, capsys):
    content = read(emotiv(tmp_path / "a.edf", codes()))
    assert (content.channels, cues_of(content)) == (NAMES, CUES)
    main(["inspect", content.origin])
    printed = capsys.readouterr().out
    assert "battery: BATTERY" in printed and "contact quality: RAW_CQ, CQ_C3" in printed


def test_emotivs_marker_table_is_in_seconds(tmp_path):
    rows = "".join(f"{t},0,cue,{code},-1,{1.7e9 + t},7\n" for t, code in CUES)
    heading = "latency,duration,type,marker_value,key,timestamp,marker_id\n"
    (tmp_path / "a_events.csv").write_text(heading + rows)
    assert cues_of(read(emotiv(tmp_path / "a.edf", 0 * TIMES))) == CUES


@pytest.mark.parametrize("motion", [0.1, 10])
def test_of_a_unicorns_unnamed_channels_the_electrodes_are_used_and_can_be_named(tmp_path, motion):
    rest = [*noise(6, motion, seed=1), 0 * TIMES + 100, COUNT + 1, 0 * TIMES + 1]
    path = write_xdf(tmp_path / "a.xdf", amplifier(np.vstack([EEG, rest]), names=(), kind="Data"))
    assert read(path).channels == tuple("12345678")
    for names in (NAMES, (*NAMES, *(f"Acc{n}" for n in range(6)), "Battery", "Counter", "Valid")):
        assert read(path, channel_names=names).channels == NAMES
    with pytest.raises(SwpcError, match="17 channels, 8 of them EEG, but 2 names"):
        read(path, channel_names=("C3", "C4"))
    with pytest.raises(SwpcError, match=r"missing channel C3.*--channel-names"):
        read(path, channels=("C3",))


@pytest.mark.parametrize("unit", [1, 1e-6])
def test_channels_are_told_by_their_behaviour_but_a_dead_electrode_stays(tmp_path, unit):
    others = {
        "packets": (COUNT % 256, "counter"),
        "u": (TIMES, "counts"),
        "level": (100 - TIMES // 3, "steps"),
        "tilt": (np.repeat(noise(1)[0, :500], 10), "steps"),
        "belt": (300 * np.sin(TIMES), "slow"),
        "spare": (0 * TIMES, "never"),
    }
    hum = 900 * np.sin(2 * np.pi * 50 * TIMES)
    signal = [0 * TIMES, EEG[1], EEG[2] / 3, EEG[3] + hum, *(x for x, _ in others.values())]
    names = ["C3", "left", "right", "loose", *others]
    content = read(write_xdf(tmp_path / "a.xdf", amplifier(np.array(signal) * unit, names=names)))
    assert content.channels == ("C3", "left", "right", "loose")
    assert all(others[name][1] in why for name, why in content.left_out)


def test_an_analogue_input_named_trigger_gives_no_markers_and_a_note(tmp_path, caplog):
    content = read(write_edf(tmp_path / "a.bdf", NAMED | {"Trigger": 40_000 + noise(1, 90)[0]}))
    assert (content.channels, content.markers) == (NAMES, ())
    assert "'Trigger' is an analogue signal" in caplog.text


@pytest.mark.parametrize("idle", [0x10FF00, 0xFFF0, 0x3C00])
def test_trigger_inputs_that_are_held_high_are_not_part_of_the_codes(tmp_path, idle):
    path = write_edf(tmp_path / "a.bdf", NAMED | {"Status": codes(5) + idle})
    assert cues_of(read(path)) == CUES


def test_renamed_brainvision_files_are_read_with_a_note(tmp_path, caplog):
    save(make_raw(2), tmp_path / "old.vhdr")
    for part in list(tmp_path.iterdir()):
        part.rename(part.with_stem("new"))
    content = read(tmp_path / "new.vhdr")
    assert (content.channels, cues_of(content)) == (CHANNELS, [(5, "769"), (13, "770")])
    assert "it names old.eeg; taking new.eeg" in caplog.text


def test_a_row_whose_onset_is_not_available_is_dropped_with_a_note(tmp_path, caplog):
    rows = "".join(f"{onset}\t4\t{name}\n" for onset, name in [("n/a", "setup"), *CUES])
    (tmp_path / "a_events.tsv").write_text(f"onset\tduration\ttrial_type\n{rows}")
    assert cues_of(read(write_edf(tmp_path / "a.edf", NAMED))) == CUES
    assert "line 2: leaving out" in caplog.text


def test_an_edf_of_annotations_alone_is_refused_in_one_line(tmp_path):
    edfio.Edf([], annotations=[edfio.EdfAnnotation(1, None, "left")]).write(tmp_path / "a.edf")
    with pytest.raises(SwpcError, match=r"a\.edf: it holds only annotations, and no signal$"):
        read(tmp_path / "a.edf")


@pytest.mark.parametrize("suffix", ["edf", "vhdr", "fif", "xdf"])
def test_a_long_recording_is_read_in_blocks_that_equal_the_whole(tmp_path, monkeypatch, suffix):
    raw, path = make_raw(), tmp_path / f"a_raw.{suffix}"
    raw.annotations.append(9.5, 0, "BAD boundary")
    if suffix == "xdf":
        kept = raw.times // 2 != 5
        eeg = xdf_signal(raw.get_data()[:, kept], raw.times[kept], 128, CHANNELS, unit="V")
        write_xdf(path, eeg, xdf_markers(raw.annotations.description, raw.annotations.onset))
    whole = read(path if suffix == "xdf" else save(raw, path), scale=2)
    monkeypatch.setattr(tracks, "MOST_VALUES_HELD", 100)
    monkeypatch.setattr(xdf, "_MOST_BYTES_HELD", 100)
    lazy = read(path, scale=2)
    assert isinstance(lazy.signal, LazySignal) and np.isnan(whole.signal).any()
    blocks = [lazy.signal[:, at : at + 152] for at in range(0, raw.n_times, 152)]
    np.testing.assert_array_equal(np.hstack(blocks), whole.signal)
    halves = halve(as_run(lazy, Paradigm({"left": ["769"], "right": ["770"]}, (0, 4))))
    np.testing.assert_array_equal(np.hstack([half.signal[:, :] for half in halves]), whole.signal)


def test_blocks_of_an_edf_with_a_faster_channel_beside_the_eeg_stay_in_time(tmp_path, monkeypatch):
    rhythm, muscle = 50 * np.sin(2 * np.pi * 10.3 * TIMES), noise(4).ravel()
    signals = [
        edfio.EdfSignal(values, rate, label=name, physical_dimension="uV")
        for name, values, rate in (("C3", rhythm, RATE), ("EMG", muscle, 4 * RATE))
    ]
    edfio.Edf(signals, data_record_duration=2).write(tmp_path / "a.edf")
    monkeypatch.setattr(tracks, "MOST_VALUES_HELD", 100)
    lazy = read(tmp_path / "a.edf").signal
    blocks = np.hstack([lazy[:, at : at + 4096] for at in range(0, len(muscle), 4096)])
    np.testing.assert_allclose(blocks[0, ::4], rhythm, atol=0.1)


@pytest.mark.parametrize(("railed_from_s", "kept"), [(4, "12345678"), (0.1, "1245678")])
def test_a_railed_electrode_takes_no_neighbours_with_it(tmp_path, railed_from_s, kept):
    signal = EEG.copy()
    signal[2, railed_from_s < TIMES] = -187_500
    assert read(write_xdf(tmp_path / "a.xdf", amplifier(signal, names=()))).channels == tuple(kept)


def test_not_every_stream_of_17_channels_is_a_unicorns(tmp_path):
    signal = np.vstack([noise(15), COUNT, codes()])
    assert len(read(write_xdf(tmp_path / "a.xdf", amplifier(signal, names=()))).channels) == 15


def test_the_unit_holds_for_xdf_and_an_option_that_a_format_ignores_gets_a_note(tmp_path, caplog):
    path = write_xdf(tmp_path / "a.xdf", amplifier(EEG * 1000))
    np.testing.assert_allclose(read(path, unit="nV").signal, EEG, atol=1e-4)
    assert not caplog.text
    read(write_edf(tmp_path / "a.edf", NAMED), electrodes=("1-4",))
    assert "--electrodes and --unit are for text" in caplog.text


def test_a_join_in_a_table_beside_the_file_is_a_break(tmp_path):
    (tmp_path / "a_events.tsv").write_text("onset\ttrial_type\tvalue\n4\t\tSTATUS\tboundary\n")
    content = read(write_edf(tmp_path / "a.edf", NAMED))
    assert np.flatnonzero(np.isnan(content.signal[0])).tolist() == [999, 1000]


def test_blocks_bridge_frequent_losses_as_the_whole_does(tmp_path, monkeypatch):
    kept = (COUNT % 200 < 190) | (TIMES > 19)
    kept &= TIMES // 1 != 8
    path = write_xdf(tmp_path / "a.xdf", amplifier(EEG[:, kept], TIMES[kept]))
    whole = read(path).signal
    assert np.isnan(whole[0]).sum() == 260
    monkeypatch.setattr(tracks, "MOST_VALUES_HELD", 100)
    lazy = read(path).signal
    blocks = [lazy[:, at : at + 97] for at in range(0, len(TIMES), 97)]
    np.testing.assert_array_equal(np.hstack(blocks), whole)
