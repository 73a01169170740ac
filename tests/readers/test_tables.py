import csv
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from swpc_core.errors import SwpcError
from swpc_lab.readers.content import Marker
from swpc_lab.readers.events import read_events
from swpc_lab.readers.sheet import read_sheet

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=100)


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "table.csv"
    for name in ("a.edf", "b.edf", "sub/c.edf", "a.tsv"):
        (path.parent / name).parent.mkdir(exist_ok=True)
        (path.parent / name).touch()

    def write(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@seeded
@given(
    rows=st.lists(
        st.tuples(st.integers(0, 600_000), st.sampled_from(["€", "Füße", "a,b", "go; on", "7"])),
        min_size=1,
        max_size=6,
    ),
    separator=st.sampled_from(",;\t| "),
    decimal=st.sampled_from(".,"),
    case=st.sampled_from([str.lower, str.upper, str.title]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from([[], [["Session 3, onset of cues"], []], [["sep=;"]]]),
    blank=st.sampled_from([[], [[]], [["", "", ""]]]),
    order=st.permutations(range(3)),
)
def test_markers_survive_any_way_of_saving(
    table, rows, separator, decimal, case, encoding, ending, title, blank, order
):
    lines = [[case("onset"), case("duration"), case("trial_type")]]
    lines += [[str(ms / 1000).replace(".", decimal), "n/a", name] for ms, name in rows]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator=ending)
    writer.writerows(title)
    for line in lines:
        writer.writerows([[line[i] for i in order], *blank])
    markers = read_events(table(text.getvalue().encode(encoding)), 100, 600)
    assert markers == sorted(Marker(ms / 1000, 0, name) for ms, name in rows)


@seeded
@given(
    st.sampled_from([b"", b"onset,duration,value\n", b"subject;file\n"]),
    st.one_of(st.binary(), st.text('0123456789.,;:e-"\n\t\0~/a').map(str.encode)),
)
def test_any_bytes_give_rows_or_a_message(table, header, body):
    path = table(header + body)
    for read in (lambda: read_events(path, 100, 600), lambda: read_sheet(path)):
        try:
            assert len(read()) > 0
        except SwpcError as error:
            assert str(error).startswith(str(path))


@pytest.mark.parametrize(
    ("text", "onset"),
    [
        ("Onset (ms);Marker\n1.500;x", 1.5),
        ('onset_ms,marker\n"2,500",x', 2.5),
        ("sample,value\n250,x", 2.5),
        ("time [s];label\n1.200,5;x", 1200.5),
        ("time;label\n1 200,5;x", 1200.5),
        ("time;label\n12,125;x", 12.125),
        ("time,event\n01:02.5,x", 62.5),
        ("onset,type\n1.5E+01,x", 15),
    ],
)
def test_times_in_other_units_and_spellings(table, text, onset):
    assert read_events(table(text), 100, 2000) == [Marker(onset, 0, "x")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("onset;marker\n998;a\n1,250;b", "line 3: '1,250' could be 1.25 or 1250"),
        ("onset,marker\n1,5,a", "line 2: 3 cells under 2 headings"),
        ("onset;marker\n1.5;a\n2,5;b", "line 3: '2,5' is not a number"),
        ("onset,marker\nsoon,a", "line 2: 'soon' is not a number"),
        ("onset,marker\n# a note\n#VALUE!,a", "line 3: '#VALUE!' is not a number"),
        ("onset,marker\n,a", "line 2: marker 'a' has no time"),
        ("onset,duration,marker\n1,-2,a", "negative duration"),
        ('onset,marker\n1,"a\n2,b', "quote left open"),
        ("onset,marker\n5000,a\n9000,b", "past the recording's end .* 'onset_ms'"),
        ("onset,marker,Onset\n1,a,2", "two columns"),
        ("when,what\n1,a", "no header line with a time column"),
        ("onset,marker\n", "no markers"),
        ("PK\x03\x04", "save it as CSV"),
    ],
)
def test_unclear_event_tables_are_refused(table, text, message):
    with pytest.raises(SwpcError, match=message):
        read_events(table(text), 100, 2000)


def test_a_sheet_groups_runs_by_subject_with_paths_from_its_folder(table):
    path = table("Subject;File;Part;Events;Notes\n01;a.edf;Train;a.tsv;x\n01;sub\\c.edf;TEST\n")
    (first, second), *others = read_sheet(path).values()
    assert not others
    assert (first.part, first.events) == ("train", str(path.parent / "a.tsv"))
    assert (second.part, second.path) == ("test", str(path.parent / "sub" / "c.edf"))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1,a.edf,tset", "line 2: unknown part 'tset'; did you mean 'test'"),
        ("1,gone.edf,", "line 2: no such file: .*gone.edf"),
        ("1,a.edf,\n2,./a.edf,", "line 3: .* listed twice"),
        ("../x,a.edf,", "may hold only"),
        (",a.edf,", "subject is missing"),
        ("1,,", "file is missing"),
    ],
)
def test_faulty_sheets_are_refused(table, rows, message):
    with pytest.raises(SwpcError, match=message):
        read_sheet(table(f"subject,file,part\n{rows}"))


@pytest.mark.parametrize("rate", ["1.000", '"1,000"'])
def test_a_rate_that_could_be_read_two_ways_is_refused(table, rate):
    with pytest.raises(SwpcError, match=r"line 2: .* could be 1 or 1000"):
        read_sheet(table(f"subject,file,rate\n1,a.edf,{rate}"))
    assert read_sheet(table("subject,file,rate\n1,a.edf,250.000"))["1"][0].reading == {"rate": 250}
