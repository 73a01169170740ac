import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from swpc_core.errors import SwpcError
from swpc_core.signals.channels import match_channels

NAMES = ["C3", "Cz", "CP3", "FCz", "A1", "T7"]
FORMS = ["{}", "{}..", "EEG {}", "EEG-{}", " {} ", "EEG {}-REF", "{}-A2", "{} (µV)"]


@settings(derandomize=True, deadline=None, database=None)
@given(st.permutations(NAMES), st.sampled_from(FORMS), st.sampled_from([str, str.lower, str.upper]))
def test_channels_match_whatever_their_order_case_or_decoration(order, form, case):
    found = [case(form.format(name)) for name in order]
    assert [order[i] for i in match_channels(NAMES, found, "run")] == NAMES


def test_old_names_match_and_an_exact_name_wins():
    assert match_channels(["T7", "C3-A2"], ["C3-A1", "C3-A2", "T3"], "run") == [2, 1]


@pytest.mark.parametrize(
    ("wanted", "found", "message"),
    [
        (["C3", "C4"], ["C3-C4", "C4"], "run: missing channel C3; it has C3-C4, C4"),
        (["C3"], ["C3-A1", "C3-A2"], "could be 'C3-A1' and 'C3-A2'"),
        (["C3-A1", "C3-A2"], ["C3"], "'C3' is asked for twice"),
    ],
)
def test_missing_and_unclear_channels_are_named(wanted, found, message):
    with pytest.raises(SwpcError, match=message):
        match_channels(wanted, found, "run")
