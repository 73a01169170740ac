"""Train SWPC+."""

import numpy as np
from sklearn.linear_model import LogisticRegression

from swpc_core.decoding.windows import usable_windows
from swpc_core.evaluation.truth import UNKNOWN, Timing, lay_out
from swpc_core.models.linear import frames
from swpc_core.models.model import Model
from swpc_core.models.swpc_plus import Features
from swpc_core.training.classical import cut_trials, per_class
from swpc_core.training.filter_bank import band_basis
from swpc_core.training.montage import distances
from swpc_core.training.task import Task


def fit(task: Task) -> list[Model]:
    settings, data, step = task.settings.swpc_plus, task.data, max(task.window // 2, 1)
    away = distances(("C3", "Cz", "C4"), data.channels).min(axis=0)
    rows = np.sort(np.argsort(away, kind="stable")[: settings.channels])
    bases = [band_basis(*band, task.window, data.sfreq) for band in settings.bands_hz]
    cut = [frames(signal[rows], task.window, step) for signal in cut_trials(task).signals]
    reference = [np.mean([((z := x @ b) @ z.mT).mean(0) for x in cut], axis=0) for b in bases]
    arrays = {"rows": rows, "reference": np.stack(reference)}
    arrays |= {f"basis{band}": basis for band, basis in enumerate(bases)}
    model = Model(arrays, {"sfreq": data.sfreq, **settings.model_dump(mode="json")})
    parts = []
    for stream, labels in zip(data.streams, data.labels, strict=True):
        usable = usable_windows(stream.usable, task.window, step)
        state = lay_out([labels], [len(usable)], Timing(data.sfreq, task.window, step), 0).state
        features = Features(model, task.window, step)(stream.signal, usable)
        parts.append([column[state != UNKNOWN] for column in (*features, state)])
    vectors, changes, states = (np.concatenate(column) for column in zip(*parts, strict=True))
    imagery = states >= 0
    arrays["gate"] = _logistic(changes, imagery, settings.penalty)
    arrays["classifier"] = per_class(_logistic(vectors[imagery], states[imagery], settings.penalty))
    return [model]


def _logistic(features: np.ndarray, targets: np.ndarray, penalty: float) -> np.ndarray:
    fitted = LogisticRegression(C=1 / penalty, class_weight="balanced", max_iter=500)
    fitted.fit(features, targets)
    return np.vstack([fitted.coef_.T, fitted.intercept_])
