import json

import mne
import numpy as np
import pytest
from lab_files import fitted, make_raw, real_file, save

import swpc_core
from swpc_lab.cli.main import main


def checked(old, today, **options):
    found = []
    return swpc_core.adapt(old, today, report=found.append, **options), found[0]


def test_on_a_usual_day_the_old_decoder_stays_and_python_says_so(caplog):
    swpc_core.adapt(fitted(), make_raw(12, seed=21))
    assert "Keep the old decoder. Is the old decoder usable?" in caplog.text
    assert "in 12 trials" in caplog.text


def test_a_cap_that_moved_calls_for_the_adapted_decoder(tmp_path, capsys):
    moved = make_raw(12, 22).rename_channels({"C3": "C4", "C4": "C3"})
    fitted().save(old := str(tmp_path / "my.swpc"))
    today, new = str(save(moved, tmp_path / "today.fif")), str(tmp_path / "today.swpc")
    assert main(["adapt", old, today, "--out", new, "--json"]) == 0
    said = json.loads(capsys.readouterr().out)
    assert said["advice"] == "adapt" and said["verdict"] == said["new"]["verdict"]
    assert "leads by" in said["advice_text"]
    assert said["old"]["net_hit_rate"] < 0 and said["new"]["net_hit_rate"] > 0.5


def test_a_day_without_imagery_calls_for_a_new_calibration():
    raw = make_raw(20, 23)
    noise = np.random.default_rng(0).normal(0, 1e-5, raw.get_data().shape)
    _, check = checked(fitted(), raw.apply_function(lambda _: noise, channel_wise=False))
    assert check.advice == "afresh" and check.old.verdict.answer == "no"


def test_few_trials_give_no_advice():
    _, check = checked(fitted(), make_raw(6, 24))
    assert check.advice == "unclear" and check.best is fitted()
    assert "at least 4 more trials" in check.why
    with pytest.raises(swpc_core.SwpcError, match=r"too few trials .*2 of left, 1 of right"):
        swpc_core.adapt(fitted(), make_raw(3, 25))


def test_the_pauses_and_shams_of_a_cued_recording_set_the_threshold():
    raw, eager = make_raw(12, 26), fitted().with_threshold(0)
    new, check = checked(eager, raw, threshold_only=True)
    assert new.models is eager.models and check.advice == "adapt"
    assert check.new.scores["false_per_min"] <= 2 < check.old.scores["false_per_min"]
    names = raw.annotations.description
    raw.set_annotations(mne.Annotations(raw.annotations.onset, 0, np.roll(names, 1)))
    assert swpc_core.adapt(eager, raw, threshold_only=True).rule == new.rule  # no class has a say


@pytest.mark.parametrize(("day", "runs"), [(52, 5), (61, 4), (141, 2)])
def test_on_later_days_the_advised_decoder_is_never_clearly_the_worse(day, runs):
    def of(day, runs):
        return [real_file(f"months/day{day:03d}_run{n + 1}.edf") for n in range(runs)]

    old = swpc_core.fit(of(51, 4), {"left": "left", "right": "right"}, (0, 5), sham="idle")
    for today in of(day, runs):
        new, check = checked(old, today)
        others = [run for run in of(day, runs) if run != today]
        scores = [swpc_core.evaluate(one, others) for one in (old, new)]
        kept, adapted = (each["net_hit_rate"] for each in scores)
        clear = max(0.15, scores[0]["n_trials"] ** -0.5)  # the lead that the advice itself asks for
        assert (adapted if check.best is new else kept) > max(kept, adapted) - clear
