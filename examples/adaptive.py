"""A decoder with state: each channel's log power against its own slowly moving mean."""

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis


class AdaptivePower:
    def __init__(self, memory_s=30.0):
        self.memory_s = memory_s

    def fit(self, runs):
        self.least_weight = runs[0].hop_s / self.memory_s
        features = []
        for run in runs:
            self.start()
            features.append(self.features(run.windows))
        x, states = np.concatenate(features), np.concatenate([run.states for run in runs])
        known = states >= -1  # -1 is rest, and 0, 1 … are the classes
        self.lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
        self.lda.fit(x[known], states[known])

    def start(self):
        self.mean, self.seen = 0.0, 0

    def push(self, windows):
        imagery = self.lda.predict_proba(self.features(windows))[:, 1:] + 1e-12
        gate = imagery.sum(axis=1)
        return gate, imagery / gate[:, None]

    def features(self, windows):
        rows = []
        for power in np.log(windows.var(axis=2) + 1e-12):  # in order: each sees only its past
            self.seen += 1
            self.mean = self.mean + max(1 / self.seen, self.least_weight) * (power - self.mean)
            rows.append(power - self.mean)
        return np.array(rows)
