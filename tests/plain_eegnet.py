"""EEGNet layer by layer, as it is usually written: the reference for the fast forms."""

import torch
from torch import nn

NORMS = {"scale": "weight", "shift": "bias", "mean": "running_mean", "variance": "running_var"}


class PlainEEGNet(nn.Sequential):
    def __init__(self, shape, arrays):
        s, maps = shape, shape.maps
        long, short = s.temporal_kernel, s.separable_kernel
        layers = {
            "temporal": nn.Conv2d(1, s.temporal_filters, (1, long), 1, (0, long // 2), bias=False),
            "spatial": nn.Conv2d(
                s.temporal_filters, maps, (s.channels, 1), groups=s.temporal_filters, bias=False
            ),
            "norm1": nn.BatchNorm2d(maps, eps=1e-3),
            "elu1": nn.ELU(),
            "pool1": nn.AvgPool2d((1, s.first_pool)),
            "depthwise": nn.Conv2d(maps, maps, (1, short), 1, (0, short // 2), 1, maps, False),
            "pointwise": nn.Conv2d(maps, s.separable_filters, 1, bias=False),
            "norm2": nn.BatchNorm2d(s.separable_filters, eps=1e-3),
            "elu2": nn.ELU(),
            "pool2": nn.AvgPool2d((1, s.second_pool)),
            "flat": nn.Flatten(),
            "head": nn.Linear(s.features, s.classes),
        }
        super().__init__()
        for name, layer in layers.items():
            self.add_module(name, layer)
        with torch.no_grad():
            for name, array in arrays.items():
                self.tensor(name).copy_(torch.as_tensor(array).reshape(self.tensor(name).shape))

    def tensor(self, name):
        if name[:-1] in NORMS:
            return getattr(getattr(self, f"norm{name[-1]}"), NORMS[name[:-1]])
        return self.head.bias if name == "head_bias" else getattr(self, name).weight

    def forward(self, x):
        return super().forward(x[:, None])
