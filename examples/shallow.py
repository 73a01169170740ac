"""A network: ShallowConvNet (Schirrmeister et al. 2017), with its lengths set in seconds."""

import torch
from torch import nn
from torch.nn import functional


class ShallowConvNet(nn.Module):
    def __init__(self, channels, samples, classes, sfreq, filters=40, dropout=0.5):
        super().__init__()
        kernel, pool, stride = (round(seconds * sfreq) for seconds in (0.1, 0.3, 0.06))
        self.temporal = nn.Parameter(nn.init.xavier_uniform_(torch.empty(filters, kernel)))
        self.spatial = nn.Parameter(torch.randn(filters, channels, filters) / channels)
        self.norm = nn.BatchNorm1d(filters)
        self.pool = nn.AvgPool1d(pool, stride)
        self.dropout = nn.Dropout(dropout)
        self.head = nn.Linear(filters * ((samples - kernel + 1 - pool) // stride + 1), classes)

    def forward(self, x):
        # The temporal and the spatial convolution are linear, so they run as one.
        x = self.norm(functional.conv1d(x, self.spatial @ self.temporal))
        log_power = self.pool(x.square()).clamp(min=1e-6).log()
        return self.head(self.dropout(log_power).flatten(1))
