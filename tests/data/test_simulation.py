import numpy as np
import pytest
from scipy.linalg import eigh
from scipy.signal import butter, sosfilt, welch
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.metrics import roc_auc_score

from swpc_core.datasets import simulation
from swpc_core.datasets.catalog import describe
from swpc_core.settings.settings import Settings

BAND = butter(4, (8, 30), "bandpass", fs=250, output="sos")


def load(subject, **settings):
    return simulation.load(describe("demo", Settings(simulation=settings)).only(subject), subject)


@pytest.fixture(scope="module")
def subjects():
    return [load(subject) for subject in "123456"]


def covariances(runs, part, starts_s, length_s):
    """Of the windows that start at these times from each cue, with each one's cue and start."""
    found, left, starts = [], [], []
    for run in (run for run in runs if run.part == part):
        signal = sosfilt(BAND, run.signal)
        for cue in run.cues:
            for start_s in starts_s:
                start = round((cue.onset_s + start_s) * 250)
                found.append(np.cov(signal[:, start : start + length_s * 250]))
                left.append(cue.label == "left_hand")
                starts.append(start_s)
    return np.array(found), np.array(left), np.array(starts)


def csp_lda(train, truth, test):
    filters = eigh(train[truth].mean(axis=0), train.mean(axis=0))[1][:, [0, 1, -2, -1]]
    train, test = (np.log(np.einsum("ci,ncd,di->ni", filters, c, filters)) for c in (train, test))
    return LinearDiscriminantAnalysis().fit(train, truth).decision_function(test)


def triggered_accuracy(train_runs, test_runs):
    train, left, _ = covariances(train_runs, "train", [0], 4)
    test, truth, _ = covariances(test_runs, "test", [0], 4)
    return np.mean((csp_lda(train, left, test) > 0) == truth)


def test_runs_and_cues(subjects):
    runs = subjects[0]
    assert [run.part for run in runs] == ["train"] * 3 + ["test"] * 2
    assert len({run.name for run in runs}) == 5
    for run in runs:
        assert run.sfreq == 250 and len(run.signal) == len(run.channels) == 8
        assert {"C3", "Cz", "C4"} <= set(run.channels)
        assert sorted(cue.label for cue in run.cues) == ["left_hand"] * 10 + ["right_hand"] * 10
        assert {cue.duration_s for cue in run.cues} == {4}
        pauses = np.diff([cue.onset_s for cue in run.cues]) - 4
        assert pauses.min() > 3.49 and np.ptp(pauses) > 0.5
        assert run.cues[-1].onset_s + 4 < run.signal.shape[1] / 250


def test_the_seed_and_the_subject_fix_the_signal():
    def start(subject, seed):
        return load(subject, seed=seed, trials_per_run=1)[0].signal[:, :1000]

    np.testing.assert_array_equal(start("1", 0), start("1", 0))
    assert not np.allclose(start("1", 0), start("1", 1))
    assert not np.allclose(start("1", 0), start("2", 0))


def test_odd_trial_counts_stay_balanced_over_the_runs():
    labels = [cue.label for run in load("1", trials_per_run=3)[3:] for cue in run.cues]
    assert labels.count("left_hand") == labels.count("right_hand") == 3


def test_nothing_is_fetched():
    assert simulation.fetch(describe("demo", Settings()), "1") == []


def test_the_spectrum_has_a_slope_a_mu_peak_and_mains_hum(subjects):
    run = subjects[0][0]
    power = welch(run.signal[run.channels.index("C3")], 250, nperseg=250)[1]  # 1 Hz a bin
    assert power[2] > 1.5 * power[5] > 10 * power[80]
    assert power[9:13].max() > 3 * power[6] and power[50] > 5 * power[45]


def test_rhythms_weaken_most_opposite_the_imagined_hand(subjects):
    runs = [run for runs in subjects for run in runs]
    imagery, left, _ = covariances(runs, "train", [0], 4)
    rest = covariances(runs, "train", [-3], 3)[0].mean(axis=0).diagonal()
    c3, c4 = runs[0].channels.index("C3"), runs[0].channels.index("C4")
    for trials, opposite, same in ((left, c4, c3), (~left, c3, c4)):
        kept = imagery[trials].mean(axis=0).diagonal() / rest
        assert kept[opposite] + 0.1 < kept[same] < 1


def test_classes_are_neither_trivial_nor_hopeless(subjects):
    within = [triggered_accuracy(runs, runs) for runs in subjects]
    assert 0.75 < np.mean(within) < 0.92 and max(within) < 1


def test_classes_carry_over_to_other_subjects(subjects):
    others = [run for runs in subjects[:3] for run in runs]
    assert triggered_accuracy(others, [run for runs in subjects[3:] for run in runs]) > 0.65


def test_a_second_of_imagery_can_mostly_be_told_from_rest(subjects):
    scores = []
    for runs in subjects:
        train, _, starts = covariances(runs, "train", range(-3, 4), 1)
        test, _, truth = covariances(runs, "test", range(-3, 4), 1)
        scores.append(roc_auc_score(truth >= 0, csp_lda(train, starts >= 0, test)))
    assert 0.75 < np.mean(scores) < 0.87
