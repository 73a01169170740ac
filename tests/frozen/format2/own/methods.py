"""A user's own methods, one of each kind."""

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from torch import nn
from torch.nn.functional import cosine_similarity

from swpc_core.training.objectives.base import BaseObjective


def log_power(windows):
    return np.log(windows.var(axis=2) + 1e-12)


def pipeline(C=1.0):
    return make_pipeline(FunctionTransformer(log_power), LogisticRegression(C=C))


class Network(nn.Module):
    def __init__(self, channels, samples, classes, sfreq):
        super().__init__()
        self.spatial = nn.Conv1d(channels, 8, 1)
        self.norm = nn.BatchNorm1d(8)
        self.head = nn.Linear(8, classes)

    def forward(self, x):
        return self.head(self.norm((self.spatial(x).var(dim=2) + 1e-6).log()))


class Agreement(BaseObjective):
    def loss(self, x):
        first, second = self.views(x)
        return 1 - cosine_similarity(self.encoder(first), self.encoder(second)).mean()


class Smoothing:
    def fit(self, runs):
        x = np.concatenate([log_power(run.windows) for run in runs])
        states = np.concatenate([run.states for run in runs])
        self.lda = LinearDiscriminantAnalysis().fit(x[states >= -1], states[states >= -1])

    def start(self):
        self.gate = 0.0

    def push(self, windows):
        imagery = self.lda.predict_proba(log_power(windows))[:, 1:] + 1e-12
        gates = []
        for total in imagery.sum(axis=1):
            self.gate += 0.3 * (total - self.gate)
            gates.append(self.gate)
        return np.array(gates), imagery / imagery.sum(axis=1, keepdims=True)
