"""SWPC+: four linear read-outs of a window's filter-bank covariances.

One classifier and the change detector see the covariances aligned by the stream's own past. The
other classifier and the level detector see them against the training data, so that the latter
doesn't get used to a long rest. Only the change detector also reads the bands' parts.
"""

import numpy as np

from swpc_core.baselines.linear import affine, sigmoid, softmax
from swpc_core.swpc.rule import lead
from swpc_core.training.model import Model
from swpc_lab.plus.features import Constants, Features, RunningMean, Step, centring, guard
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
        self._guard_level: Step = np.asarray
        self._guard_gate: Step = np.asarray
        self._smooth: Step = np.asarray
        if drift_s and (limits := model.info["level_limits"]):
            self._guard_level = guard(drift_s, hop_s, limits[0], limits[1], sum(limits) / 2)
        elif drift_s:  # a model of format 2 guards the whole gate
            limit = model.info["drift_limit"]
            self._guard_gate = guard(drift_s, hop_s, -np.inf, limit, start=limit)
        if smoothing_s:
            self._smooth = RunningMean(smoothing_s, hop_s)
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
        both = [self._imagery(aligned, fixed), self._classes(aligned, fixed)]
        scores, logits = self._smooth(np.hstack(both)), self._constants.logits_per_score
        classes = scores[:, 1:]
        gate = self._guard_gate(scores[:, :1] + self._info["sureness"] * lead(classes)[:, None] / 2)
        return np.hstack([sigmoid(logits * gate), softmax(logits / 2 * classes)])

    # Read-outs are linear, so centring their values stands for centring the vectors.
    def _imagery(self, aligned: np.ndarray, fixed: np.ndarray) -> np.ndarray:
        """The two detectors' joint score, (windows, 1)."""
        weights, share = self._arrays["change"], self._info["change_share"]
        change = self._change(aligned @ weights[:-1]) + weights[-1]
        level = self._guard_level(affine(fixed, self._arrays["level"]))
        return np.asarray(share * change + (1 - share) * level)

    def _classes(self, aligned: np.ndarray, fixed: np.ndarray) -> np.ndarray:
        """The two classifiers' joint scores, (windows, classes)."""
        scores = affine(aligned[:, : fixed.shape[1]], self._arrays["classifier"])
        if share := self._info["fixed_share"]:
            weights = self._arrays["fixed_classifier"]
            scores += share * (self._centred(fixed @ weights[:-1]) + weights[-1] - scores)
        return scores
