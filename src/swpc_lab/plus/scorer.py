"""SWPC+: four linear read-outs of a window's filter-bank covariances.

One classifier and the change detector see the covariances aligned by the stream's own past. The
other classifier and the level detector see them against the training data, so that the latter
doesn't get used to a long rest. The classifiers read whole bands; the detectors also their parts.
"""

import numpy as np

from swpc_core.baselines.linear import affine, sigmoid, softmax
from swpc_core.signals.alignment import TINY
from swpc_core.swpc.rule import lead
from swpc_core.training.model import Model
from swpc_lab.plus.features import Constants, Features, RunningMean, centring
from swpc_lab.upgrade import upgrade_plus


class Scorer:
    def __init__(self, model: Model, window: int, step: int) -> None:
        model = upgrade_plus(model)
        self._arrays, self._info, self._constants = model.arrays, model.info, Constants.of(model)
        self._every = max(round(self._constants.update_s * model.info["sfreq"] / step), 1)
        hop_s, smoothing_s = self._every * step / model.info["sfreq"], model.info["smoothing_s"]
        self._features = Features(model, step, hop_s)
        self._change = centring(model.info["baseline_s"], hop_s)
        self._centred = centring(model.info["alignment_s"], hop_s)
        drift_s = model.info["drift_s"]
        self._drift = RunningMean(drift_s, hop_s, self._constants.drift_limit) if drift_s else None
        self._smooth, self._smooth_level = (
            RunningMean(smoothing_s, hop_s) if smoothing_s else np.asarray for _ in range(2)
        )
        self._seen = 0
        self._latest = np.zeros((1, 1 + model.arrays["classifier"].shape[1]))

    def __call__(self, signal: np.ndarray, usable: np.ndarray) -> np.ndarray:
        due = usable & ((self._seen + usable.cumsum() - 1) % self._every == 0)
        self._seen += int(usable.sum())
        if self._seen and not due.any():  # an idle step of a live stream relieves a busy one
            self._features.prepare()
            return self._latest.repeat(len(usable), axis=0)
        rows = [
            self._latest,
            *(self._score(*vectors) for _, *vectors in self._features(signal, due)),
        ]
        self._latest = rows[-1][-1:]
        return np.concatenate(rows)[due.cumsum()]

    def _score(self, aligned: np.ndarray, fixed: np.ndarray) -> np.ndarray:
        level, whole = affine(fixed, self._arrays["level"]), len(self._arrays["classifier"]) - 1
        both = [
            self._imagery(aligned, level),
            self._classes(aligned[:, :whole], fixed[:, :whole], level),
        ]
        scores, logits = self._smooth(np.hstack(both)), self._constants.logits_per_score
        classes = scores[:, 1:]
        gate = scores[:, :1] + self._info["sureness"] * lead(classes)[:, None] / 2
        if self._drift:
            gate -= np.maximum(self._drift(gate) - self._constants.drift_limit, 0)
        return np.hstack([sigmoid(logits * gate), softmax(logits / 2 * classes)])

    # Read-outs are linear, so centring their values stands for centring the vectors.
    def _imagery(self, aligned: np.ndarray, level: np.ndarray) -> np.ndarray:
        """The two detectors' joint score, (windows, 1)."""
        weights, share = self._arrays["change"], self._info["change_share"]
        change = self._change(aligned @ weights[:-1]) + weights[-1]
        return np.asarray(share * change + (1 - share) * level)

    def _classes(self, aligned: np.ndarray, fixed: np.ndarray, level: np.ndarray) -> np.ndarray:
        """The two classifiers' joint scores, (windows, classes).

        The fixed one is centred on the windows that look like rest. The mean of all windows would
        lean toward a command that is given often or for long.
        """
        scores = affine(aligned, self._arrays["classifier"])
        if share := self._info["fixed_share"]:
            weights = self._arrays["fixed_classifier"]
            restful = sigmoid(-self._info["rest_focus"] * self._smooth_level(level[:, 0]))
            centred = self._centred(fixed @ weights[:-1], restful + TINY)
            scores += share * (centred + weights[-1] - scores)
        return scores
