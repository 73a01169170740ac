"""Recordings that were saved as text."""

import re

import mne
import numpy as np
import pytest
from headset_files import CUES, NAMES, RATE, TIMES, codes, cues_of, noise, read, write_text
from lab_files import CHANNELS, CLASSES, QUICK, make_raw, restless, write_xdf, xdf_signal

import swpc_core
from swpc_core.errors import SwpcError
from swpc_core.settings.datasets import CustomDataset
from swpc_lab.cli.main import main
from swpc_lab.datasets import own
from swpc_lab.readers.trials import Paradigm, check_markers

EEG, COUNT, ZERO = noise(8) - 20_000, np.arange(len(TIMES)), 0 * TIMES
ARRIVALS = 1.7e9 + COUNT // 120 * 0.48
EXG = tuple(f"EXG Channel {n}" for n in range(8))
CLOCK = [f"23:59:{50 + t:06.3f}" if t < 10 else f"00:00:{t - 10:06.3f}" for t in TIMES]
HEADINGS = ",".join(NAMES)


def check(content, channels=NAMES, cues=CUES):
    assert (content.channels, content.sfreq, cues_of(content)) == (channels, RATE, cues)
    np.testing.assert_allclose(content.signal, EEG, atol=1e-6)


def openbci(path, kept=slice(None)):
    titles = "%OpenBCI Raw EXG Data\n%Number of channels = 8\n%Sample Rate = 250 Hz\n"
    others = ["Accel Channel 0", "Other", "Other", "Analog Channel 0", "Timestamp"]
    names = ["Sample Index", *EXG, *others, "Marker Channel", "Timestamp (Formatted)"]
    dates = [f"2024-01-02 {time}" for time in CLOCK]
    columns = [COUNT % 256, *EEG, *noise(4), ARRIVALS, codes(), dates]
    return write_text(
        path, titles + ", ".join(names) + "\n", [np.array(c)[kept] for c in columns], ", "
    )


def test_the_openbci_guis_file(tmp_path):
    check(read(openbci(tmp_path / "a.txt")), EXG)
    check(read(tmp_path / "a.txt", channel_names=NAMES))


def test_openbcis_counter_shows_losses_that_its_bursts_hide(tmp_path):
    kept = ~np.isin(COUNT, [255, 256, 1300, *range(3100, 3110)])
    content = read(openbci(tmp_path / "a.txt", kept))
    np.testing.assert_allclose(content.signal, np.where(kept, EEG, np.nan))
    assert cues_of(content) == CUES


@pytest.mark.parametrize("decimal", ".,")
@pytest.mark.parametrize("ending", [[], [CLOCK], [CLOCK, [f"{t * 1000:.0f}" for t in ARRIVALS]]])
def test_older_openbci_files_have_no_headings(tmp_path, decimal, ending):
    path = write_text(tmp_path / "a.txt", "", [COUNT % 256, *EEG, *noise(3), *ending], ", ")
    titles = "%OpenBCI Raw EEG Data\n%\n%Sample Rate = 250.0 Hz\n%First Column = SampleIndex\n"
    path.write_text(titles + path.read_text().replace(".", decimal))
    check(read(path), EXG, [])


def test_brainflows_file_has_neither_titles_nor_headings(tmp_path):
    columns = [COUNT % 256, *EEG, *noise(3), *[ZERO] * 10, ARRIVALS, codes()]
    check(read(write_text(tmp_path / "a.csv", "", columns, "\t")), EXG)


def test_openvibes_cells_hold_several_events_with_their_own_dates(tmp_path):
    events = [",,"] * len(TIMES)
    for onset, code in CUES:
        events[round(onset * RATE) // 32 * 32] = f"{768 + int(code)}:786,{onset}:{onset + 0.1},0:0"
    titles = f"Time:250Hz,Epoch,{HEADINGS},Event Id,Event Date,Event Duration\n"
    content = read(write_text(tmp_path / "a.csv", titles, [TIMES, COUNT // 32, *EEG, events]))
    pairs = [((t, str(768 + int(code))), (round(t + 0.1, 3), "786")) for t, code in CUES]
    check(content, cues=[cue for pair in pairs for cue in pair])


def test_emotivs_csv(tmp_path):
    names = ["Timestamp", "EEG.Counter", *(f"EEG.{name}" for name in NAMES), "EEG.RawCq"]
    names += ["MarkerIndex", "MarkerValueInt", "CQ.C3", "POW.C3.Alpha", "MOT.AccX"]
    sparse = [f"{code:g}" if code else "" for code in codes()]
    columns = [1.7e9 + TIMES, COUNT % 128, *EEG, *noise(1), sparse, sparse, *noise(3)]
    titles = "title:a, start timestamp:1700000000.0, sampling rate:eeg_250;mot_64, samples:5000\n"
    content = read(write_text(tmp_path / "a.csv", titles + ",".join(names) + "\n", columns))
    check(content, tuple(names[2:10]))


@pytest.mark.parametrize(
    ("heading", "times"),
    [
        ("time", TIMES),
        ("Time (ms)", TIMES * 1e3),
        ("timestamp", 1.7e12 + TIMES * 1e3),
        ("t", CLOCK),
    ],
)
def test_a_time_column_gives_the_rate_and_a_held_label_gives_one_marker(tmp_path, heading, times):
    titles = f"{heading},{HEADINGS},label\n"
    check(read(write_text(tmp_path / "a.csv", titles, [times, *EEG, codes(1000)])))


def test_words_are_markers_and_zero_is_one_where_most_cells_are_empty(tmp_path):
    for first, second in (("left", "right"), ("0", "1")):
        words = np.array(["", first, second])[codes(300).astype(int)]
        path = write_text(tmp_path / "a.csv", f"time,{HEADINGS},class\n", [TIMES, *EEG, words])
        check(read(path), cues=[(t, first if code == "1" else second) for t, code in CUES])


def test_times_that_start_anew_with_each_trial_give_the_rate_and_breaks(tmp_path):
    content = read(write_text(tmp_path / "a.csv", f"time,{HEADINGS}\n", [TIMES % 4, *EEG]))
    assert content.sfreq == RATE
    assert np.flatnonzero(np.isnan(content.signal[0])).tolist() == [1000, 2001, 3002, 4003]


def german(text):
    return text.replace(",", ";").replace(".", ",")


SAVED = {
    "decimal commas": german,
    "grouped thousands": lambda text: re.sub(r"(\d\d)(\d{3},)", r"\1.\2", german(text)),
    "quoted": lambda text: re.sub(r"[^;\n]+", r'"\g<0>"', german(text)).replace(";", ","),
    "tabs": lambda text: text.replace(",", "\t"),
    "aligned": lambda text: text.replace(",", "    "),
    "titles": lambda text: f"Session 3, 12.5.2024\nSubject:,7\n\n{text}End of file\n",
    "blank rows": lambda text: text.replace("\n1.", "\n\n,,,,,,,,,\n# a remark\n1."),
    "headings again": lambda text: text.replace("\n9.000", "\n" + text.split("\n")[0] + "\n9.000"),
    "units row": lambda text: text.replace("\n", "\ns" + ",µV" * 8 + ",\n", 1),
    "numpy": lambda text: f"# {text}",
    "separator at the end": lambda text: text.replace("\n", ",\r\n"),
    "cut short": lambda text: text + "20.000,-200",
}


@pytest.mark.parametrize("way", [*SAVED, "utf-16"])
def test_a_table_is_read_however_it_was_saved(tmp_path, way):
    path = write_text(tmp_path / "a.csv", f"time,{HEADINGS},marker\n", [TIMES, *EEG, codes()])
    text = SAVED.get(way, str)(path.read_text())
    path.write_bytes(text.encode("utf-8" if way in SAVED else way))
    check(read(path))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("0.4,1,oops", r"line 102: 'oops' in column 'C4' is not a number"),
        ("0.4,1,5,2", r"line 102: more cells"),
        ("0,4,1,5,2,5", r"line 102: 6 cells under 3 headings"),
    ],
)
def test_a_faulty_row_is_refused_with_its_line(tmp_path, row, message):
    path = write_text(tmp_path / "a.csv", "time,C3,C4\n", [TIMES, *EEG[:2]])
    path.write_text(re.sub(r"(?m)^0\.400,.*", row, path.read_text()))
    with pytest.raises(SwpcError, match=message):
        read(path)


@pytest.mark.parametrize("origin", [0, 1.7e9])
def test_a_table_beside_it_may_use_the_time_columns_clock(tmp_path, origin):
    rows = "".join(f"{origin + onset * 1.002},{name}\n" for onset, name in CUES)
    (tmp_path / "a_events.csv").write_text(f"time,marker\n{rows}")
    stamps = [f"{1.7e9 + t * 1.002:.6f}" for t in TIMES]
    check(read(write_text(tmp_path / "a.csv", f"time,{HEADINGS}\n", [stamps, *EEG])))


def test_without_times_the_rate_must_be_given_to_the_cli_the_api_or_the_workflow(tmp_path, capsys):
    raw = make_raw(2, sfreq=RATE).crop(0, TIMES[-1])
    path = write_text(tmp_path / "a.csv", "a,b,c,d,marker\n", [*raw.get_data() * 1e6, codes()])
    with pytest.raises(SwpcError, match="--rate 250"):
        read(path)
    found = swpc_core.decode(restless(), path, rate=RATE, channel_names=CHANNELS)
    assert list(found.onset) == list(swpc_core.decode(restless(), raw).onset) != []

    restless().save(tmp_path / "my.swpc")
    flags = ["--rate", "250", "--channel-names", ",".join(CHANNELS)]
    main(["decode", str(tmp_path / "my.swpc"), str(path), *flags])
    assert capsys.readouterr().out.count("\n") == 1 + len(found)

    for column, cell, keys in (("", "", {"rate": RATE}), (",rate", ",250", {"rate": 100})):
        (tmp_path / "sheet.csv").write_text(f"subject,file{column}\np1,a.csv{cell}\n")
        keys |= {"classes": {"left": "1", "right": "2"}, "imagery_s": (0, 3)}
        declared = CustomDataset(sheet=str(tmp_path / "sheet.csv"), channel_names=CHANNELS, **keys)
        (run,) = own.load(own.describe("lab", declared), "p1")
        assert (run.sfreq, run.channels, len(run.cues)) == (RATE, CHANNELS, 4)


def test_the_lines_that_an_unknown_format_is_answered_with_make_a_readable_file(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.mat").write_text("x")
    with pytest.raises(SwpcError, match="unknown format") as raised:
        read(tmp_path / "a.mat")
    onsets, names = zip(*CUES, strict=True)
    known = {"mne": mne, "array": EEG, "channel_names": list(NAMES), "rate_hz": RATE}
    lines = "\n".join(line.strip() for line in str(raised.value).splitlines()[1:])
    exec(lines, known | {"onsets_s": onsets, "marker_names": names})
    content = read(tmp_path / "run1_raw.fif")
    assert (content.channels, cues_of(content)) == (NAMES, CUES)
    np.testing.assert_allclose(content.signal, EEG, atol=0.01)


@pytest.mark.parametrize("heading", ["clock", "Time (HH:MM:SS)", "millis", "sample_time"])
def test_other_headings_of_time(tmp_path, heading):
    times = CLOCK if heading[0] in "cT" else TIMES * 1e3
    check(read(write_text(tmp_path / "a.csv", f"{heading},{HEADINGS}\n", [times, *EEG])), cues=[])


def test_a_title_with_another_rate_does_not_give_the_sampling_rate(tmp_path):
    with pytest.raises(SwpcError, match="--rate"):
        read(write_text(tmp_path / "a.csv", f"Heart rate: 70\n{HEADINGS}\n", EEG))


def test_openbcis_electrodes_stay_beside_added_columns_and_after_a_row_of_zeros(tmp_path, caplog):
    titles = "%OpenBCI Raw EEG Data\n%Number of channels = 8\n%Sample Rate = 250 Hz\n"
    path = write_text(tmp_path / "a.txt", titles + "0.0," * 9 + "0.0\n", [COUNT % 256, *EEG, CLOCK])
    assert (read(path).channels, caplog.text) == (EXG, "")
    titles = f",{','.join(EXG)},Timestamp,session\n"
    check(read(write_text(tmp_path / "a.csv", titles, [COUNT, *EEG, TIMES, ZERO])), EXG, [])


@pytest.mark.parametrize(
    ("heading", "between"), [("trial_label", "0"), ("Event Marker", ""), ("hand", "")]
)
def test_markers_under_other_headings_and_words_that_start_late(tmp_path, heading, between):
    names = ("1", "2") if between else ("left", "right")
    labels = np.array([between, *names])[codes().astype(int)]
    path = write_text(tmp_path / "a.csv", f"time,{HEADINGS},{heading}\n", [TIMES, *EEG, labels])
    check(read(path), cues=[(t, names[int(code) - 1]) for t, code in CUES])


@pytest.mark.parametrize("between", ["", "-1", "2"])
def test_zero_is_a_class_if_something_else_lies_between_the_trials(tmp_path, between):
    labels = np.where(TIMES % 5 < 1, between, (COUNT // 1250 % 2).astype(str))
    path = write_text(tmp_path / "a.csv", f"time,{HEADINGS},label\n", [TIMES, *EEG, labels])
    found = [cue for cue in cues_of(read(path)) if cue[1] != "2"]
    assert found == [(1, "0"), (6, "1"), (11, "0"), (16, "1")]


def test_two_columns_with_the_same_values_are_not_mixed(tmp_path):
    columns = [TIMES, *EEG, 1.0 * (TIMES >= 19), codes(500)]
    path = write_text(tmp_path / "a.csv", f"time,{HEADINGS},state,label\n", columns)
    check(read(path), cues=[*CUES, (19, "state:1")])


def test_trials_of_one_class_in_a_row_are_told_apart_or_get_a_note(tmp_path, caplog):
    order, trial = [1, 2, 2, 1, 2], COUNT // 1000
    labels, paradigm = np.take(order, trial), Paradigm({"left": ["1"], "right": ["2"]}, (0, 3))
    for titles, columns in (("time,trial", [TIMES, trial]), ("time", [TIMES % 4])):
        titles += f",{HEADINGS},label\n"
        content = read(write_text(tmp_path / "a.csv", titles, [*columns, *EEG, labels]))
        assert [int(marker.name) for marker in content.markers] == order
        check_markers([content], paradigm)
    assert "held" not in caplog.text
    path = write_text(tmp_path / "a.csv", f"time,{HEADINGS},label\n", [TIMES, *EEG, labels])
    check_markers([read(path)], paradigm)
    assert "1 labels are held about twice as long" in caplog.text


def test_one_stamp_for_each_trial_does_not_give_the_rate(tmp_path):
    path = write_text(tmp_path / "a.csv", f"time,{HEADINGS}\n", [1.7e9 + TIMES // 4 * 6, *EEG])
    with pytest.raises(SwpcError, match="--rate"):
        read(path)
    check(read(path, rate=RATE), cues=[])


GUI = "%OpenBCI Raw EEG Data\n%Number of channels = 8\n%Sample Rate = 250 Hz\n"


def whole(values):
    return [f"{value:.0f}" for value in values]


def test_rows_lost_in_tens_are_losses_and_not_a_slow_clock(tmp_path, caplog):
    kept = np.repeat(np.random.default_rng(1).random(500) > 0.08, 10)
    arrived = whole(1.7e12 + (COUNT // 10 + 1) * 40 + COUNT % 10 * 0.3)
    columns = [np.array(column)[kept] for column in (arrived, *EEG)]
    path = write_text(tmp_path / "a.csv", f"Time,{HEADINGS}\n", columns)
    for content in (read(path), read(path, rate=RATE)):
        assert content.sfreq == RATE
        assert content.bridged == pytest.approx((~kept).mean(), abs=0.005)
    assert "signal is missing" in caplog.text and read(path, rate=200).sfreq == 200


def test_a_ganglions_counter_counts_in_pairs(tmp_path):
    kept = (COUNT + 1 + COUNT // 201) // 2 % 11 != 7
    number = np.where(COUNT % 201, 100 + (COUNT % 201 + 1) // 2, 0)
    columns = [c[kept] for c in (number, *EEG[:4], *[ZERO] * 8, 1.7e9 + COUNT // 3 * 0.015, ZERO)]
    content = read(write_text(tmp_path / "a.csv", "", columns, "\t"))
    assert content.sfreq == 200
    np.testing.assert_allclose(content.signal[:, kept], EEG[:4, kept], atol=1e-6)
    assert content.bridged == pytest.approx((~kept).mean())


def test_some_commas_may_lack_their_space(tmp_path):
    names = ["Sample Index", *EXG, "Accel Channel 0", "Other", "Timestamp", "Marker Channel"]
    ending = [
        f"0.040,0, {t * 1e3:.0f},{code:.0f}" for t, code in zip(ARRIVALS, codes(), strict=True)
    ]
    titles = GUI + ", ".join(names) + "\n"
    check(read(write_text(tmp_path / "a.txt", titles, [COUNT % 256, *EEG, ending], ", ")), EXG)


def test_a_column_that_looks_like_markers_is_used_or_gets_a_note(tmp_path, caplog):
    columns = [COUNT % 256, *EEG, codes(), ZERO, ARRIVALS, ZERO]  # the last is for markers
    check(read(write_text(tmp_path / "a.txt", GUI, columns)), EXG)
    assert "'Aux 0' looks like markers, and is taken" in caplog.text
    path = write_text(tmp_path / "a.txt", GUI, [COUNT % 256, *EEG, 3 * codes(), codes(), CLOCK])
    assert not read(path).markers
    assert "'Aux 1' looks like markers, and is not taken as such; --marker-column" in caplog.text
    check(read(path, marker_column="aux 1"), EXG)


def test_emotivs_markers_of_words_get_a_note_or_come_from_its_table(tmp_path, caplog):
    index = [
        f"{n}" if code else "" for n, code in zip((codes() > 0).cumsum(), codes(), strict=True)
    ]
    kind = ["1" * bool(cell) for cell in index]
    titles = f"Timestamp,{HEADINGS},MarkerIndex,MarkerType,MarkerValueInt\n"
    path = write_text(tmp_path / "a.md.pm.csv", titles, [TIMES, *EEG, index, kind, [""] * 5000])
    table, heading = tmp_path / "a_intervalMarker.csv", "latency,duration,type,marker_value\n"
    table.write_text(heading)
    assert not read(path).markers and "'MarkerIndex' looks like markers" in caplog.text
    table.write_text(heading + "".join(f"{onset},0,cue,{name}\n" for onset, name in CUES))
    check(read(path))


def test_emotivs_older_files_name_their_columns_in_a_title(tmp_path):
    titles = f"title:a, sampling:250, labels:COUNTER {' '.join(NAMES)} MARKER, units:emotiv\n"
    check(read(write_text(tmp_path / "a.csv", titles, [COUNT % 129, *EEG, codes()], ", ")))


def test_enobios_file_is_in_nanovolts_and_named_by_its_info(tmp_path):
    names = "".join(f"Channel {n}: {name}\n" for n, name in enumerate(NAMES, 1))
    (tmp_path / "a.info").write_text(f"EEG sampling rate: 250 Samples/second\n{names}")
    columns = [*(EEG * 1000), ZERO + 120, ZERO + 9810, ZERO, codes(), 1.7e12 + TIMES * 1e3]
    check(read(path := write_text(tmp_path / "a.easy", "", map(whole, columns), "\t")))
    check(read(path, channel_names=(*NAMES, "AccX", "AccY", "AccZ", "marker", "time")))


def test_events_in_rows_of_their_own_are_no_samples(tmp_path):
    events = [
        f"\n{t:.3f}{',' * 9}{code:.0f}" * bool(code) for t, code in zip(TIMES, codes(), strict=True)
    ]
    last = [f"{value:.3f}{event}" for value, event in zip(EEG[7], events, strict=True)]
    titles = f"TimeStamp,{HEADINGS},Elements\n"
    check(read(write_text(tmp_path / "a.csv", titles, [TIMES, *EEG[:7], last])))


@pytest.mark.parametrize("start", [12, 450])
def test_a_marker_column_may_have_no_heading_and_start_late(tmp_path, start):
    last = [
        f"{x:.3f}" + f",{code:.0f}" * (n >= start)
        for n, x, code in zip(range(5000), EEG[7], codes(), strict=True)
    ]
    check(read(write_text(tmp_path / "a.csv", f"time,{HEADINGS}\n", [TIMES, *EEG[:7], last])))


def test_a_table_of_markers_may_be_in_unix_milliseconds_or_have_any_headings(tmp_path):
    path = write_text(tmp_path / "a.csv", f"time,{HEADINGS}\n", [whole(1.7e12 + TIMES * 1e3), *EEG])
    rows = "".join(f"{1.7e12 + onset * 1e3:.0f},{name}\n" for onset, name in CUES)
    (tmp_path / "a_events.csv").write_text(f"START TIME,DIRECTION\n{rows}")
    check(read(path))
    (tmp_path / "a_events.csv").write_text(f"START TIME,Hand\n{rows}")
    with pytest.raises(SwpcError, match="--marker-column"):
        read(path)
    check(read(path, marker_column="hand"))


def test_options_describe_any_table_to_the_cli_the_api_and_a_sheet(tmp_path, capsys):
    columns = [codes(), whole(TIMES * 1e3), *make_raw(2, sfreq=RATE).get_data()[:, :5000] * 1e9]
    path = write_text(tmp_path / "a.csv", "k,wann,x,y,z,aux,junk\n", [*columns, *noise(1)])
    with pytest.raises(SwpcError, match="--time-column"):
        read(path)
    with pytest.raises(SwpcError, match="--time-column: no column 'wan'; did you mean 'wann'"):
        read(path, time_column="wan")
    flags = "--time-column wann --marker-column 1 --electrodes 3-5,aux --unit nV --channel-names"
    assert main(["inspect", str(path), *flags.split(), ",".join(CHANNELS)]) == 0
    assert re.search(
        r"250 Hz.*Amplitude +1\d\.\d µV.*4: C3, Cz, C4, Pz.*Markers +4",
        capsys.readouterr().out,
        re.S,
    )

    given = {"time_column": 2, "electrodes": "3-6", "unit": "nV", "channel_names": CHANNELS}
    found = swpc_core.decode(restless(), path, **given)
    expected = swpc_core.decode(restless(), make_raw(2, sfreq=RATE).crop(0, TIMES[-1]))
    assert list(found.onset) == list(expected.onset) != []

    sheet = "subject,file,time_column,marker_column,electrodes,unit,channel_names\n"
    (tmp_path / "sheet.csv").write_text(f"{sheet}p1,a.csv,wann,k,3-6,nV,C3 Cz C4 Pz\n")
    keys = {"classes": {"left": "1", "right": "2"}, "imagery_s": (0, 3)}
    (run,) = own.load(
        own.describe("lab", CustomDataset(sheet=str(tmp_path / "sheet.csv"), **keys)), "p1"
    )
    assert (run.sfreq, run.channels, len(run.cues)) == (RATE, CHANNELS, 4)
    np.testing.assert_allclose(run.signal, np.array(columns[2:]) / 1000, atol=1e-3)


def test_names_for_all_columns_replace_headings_that_do_not_fit(tmp_path):
    path = write_text(tmp_path / "a.csv", "my,first,try\n", [TIMES, *EEG, codes()])
    with pytest.raises(SwpcError, match=r"10 cells under 3 headings.*--channel-names"):
        read(path)
    check(read(path, channel_names=("time", *NAMES, "marker")))


def test_a_recording_that_loses_rows_every_second_can_be_fitted(tmp_path, capsys):
    raw, rng = make_raw(16), np.random.default_rng(1)
    kept = np.repeat(rng.random(raw.n_times // 4) > 0.08, 4)
    labels = np.zeros(raw.n_times)
    for mark in raw.annotations:
        labels[round(mark["onset"] * 128) :][:256] = int(mark["description"])
    columns = [column[kept] for column in (raw.times * 1e3, *raw.get_data() * 1e6, labels)]
    path = write_text(tmp_path / "a.csv", f"time_ms,{','.join(CHANNELS)},label\n", columns)
    decoder = swpc_core.fit(path, CLASSES, (0, 4), settings=QUICK)
    assert decoder.sfreq == 128 and decoder.cross_validation["net_hit_rate"] > 0.7
    main(["inspect", str(path)])
    lost = float(re.search(r"([\d.]+)% is artifacts or lost", capsys.readouterr().out)[1])
    assert lost == pytest.approx(100 * (~kept).mean(), abs=0.5)


def test_short_trials_that_each_start_the_clock_anew_are_not_joined(tmp_path):
    content = read(write_text(tmp_path / "a.csv", f"time,{HEADINGS}\n", [TIMES % 2, *EEG]))
    assert (np.isnan(content.signal[0]).sum(), content.bridged) == (9, 0)


def test_unix_times_under_any_heading_show_losses(tmp_path):
    kept = TIMES // 1 != 8
    columns = [column[kept] for column in (*EEG, 1.7e9 + TIMES)]
    content = read(write_text(tmp_path / "a.csv", f"{HEADINGS},22\n", columns))
    np.testing.assert_allclose(content.signal, np.where(kept, EEG, np.nan), atol=1e-6)


@pytest.mark.parametrize("suffix", ["csv", "xdf"])
def test_a_table_that_counts_stored_samples_is_not_shifted_by_losses(tmp_path, suffix):
    kept, path = TIMES // 0.5 != 8, tmp_path / f"a.{suffix}"
    if suffix == "xdf":
        write_xdf(path, xdf_signal(EEG[:, kept], TIMES[kept], RATE, NAMES))
    else:
        write_text(path, f"Counter,{HEADINGS}\n", [column[kept] for column in (COUNT, *EEG)])
    rows = "".join(f"{kept[: round(onset * RATE)].sum()},{name}\n" for onset, name in CUES)
    (tmp_path / "a_events.csv").write_text(f"sample,marker\n{rows}")
    assert cues_of(read(path, rate=RATE)) == CUES
