"""A search within a pipeline splits whole trials, and says what it chose."""

import numpy as np
import pytest
from own_methods import commands, fit
from sklearn import model_selection as selection
from sklearn.ensemble import VotingClassifier
from sklearn.linear_model import LogisticRegression, RidgeClassifierCV
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import swpc_core
from swpc_lab.custom.searches import choices, fit_by_trials


@pytest.mark.parametrize(
    "cv",
    [
        None,
        50,
        selection.KFold(4, shuffle=True, random_state=0),
        selection.ShuffleSplit(5, test_size=0.4, random_state=0),
        selection.GroupKFold(3),
        selection.LeaveOneOut(),
    ],
    ids=str,
)
def test_learning_windows_by_heart_earns_nothing(cv):
    """A trial's windows are alike, and its class can't be told from any other trial."""
    rng, trials = np.random.default_rng(0), np.arange(30).repeat(7)
    x = rng.standard_normal((30, 20))[trials] + 0.01 * rng.standard_normal((len(trials), 20))
    search = selection.GridSearchCV(KNeighborsClassifier(), {"n_neighbors": [1]}, cv=cv)
    fit_by_trials(make_pipeline(StandardScaler(), search), x, trials % 2, trials)
    assert search.best_score_ < 0.7  # with windows for trials, it is 1
    assert search.cv is cv


def test_the_searches_of_an_ensemble_are_found():
    trials = np.arange(8).repeat(3)
    search = selection.GridSearchCV(LogisticRegression(), {"C": [2]}, cv=24)
    both = VotingClassifier([("a", search), ("b", RidgeClassifierCV([3.0]))])
    fit_by_trials(both, np.random.default_rng(0).random((24, 2)), trials % 2, trials)
    assert choices(both) == {"a__C": "2", "b__alpha": "3.0"}
    assert both.named_estimators_["a"].n_splits_ == 4


def test_a_fit_says_what_its_search_chose(caplog):
    power = FunctionTransformer(lambda x: np.log(x.var(axis=2)))
    grid = {"C": [1e-9, 10]}
    search = selection.GridSearchCV(
        LogisticRegression(), grid, cv=selection.GroupKFold(2), scoring="neg_log_loss"
    )
    decoder = fit(pipeline := make_pipeline(power, search))
    notes = [note for note in caplog.messages if "search" in note]
    assert notes == [
        f"the search of 'custom' chose gridsearchcv__C=10 for the {module}"
        for module in ("prescreener", "classifier")
    ]
    decoder.save("my.swpc")
    assert commands(swpc_core.load("my.swpc", method=pipeline)) == commands(decoder)
