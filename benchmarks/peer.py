"""braindecode's EEGNet with our layer sizes, used as a competent user would."""

import sys
from copy import deepcopy
from types import ModuleType

import numpy as np
import torch
from torch import Tensor, nn

from swpc_core.fast.shape import Shape
from swpc_core.settings.settings import Settings
from swpc_core.swpc.augment import two_views
from swpc_core.swpc.losses import classifier_loss
from swpc_core.training.objectives.parts import follow

FORMATS = (torch.contiguous_format, torch.channels_last)


class _StandIn(ModuleType):
    def __getattr__(self, name: str) -> object:
        if name.startswith("__"):
            raise AttributeError(name)
        return sys.modules.get(f"{self.__name__}.{name}", nn.Module)


def make_peer(shape: Shape, memory_format: torch.memory_format) -> nn.Module:
    # braindecode imports torchaudio, which EEGNet doesn't use and a CPU torch can't load.
    for name in ("torchaudio", "torchaudio.functional", "torchaudio.transforms"):
        sys.modules.setdefault(name, _StandIn(name))
    from braindecode.models import EEGNet

    net = EEGNet(
        n_chans=shape.channels,
        n_outputs=shape.classes,
        n_times=shape.samples,
        F1=shape.temporal_filters,
        D=shape.depth,
        F2=shape.separable_filters,
        kernel_length=shape.temporal_kernel,
        depthwise_kernel_length=shape.separable_kernel,
        drop_prob=0.25,
    )
    return net.to(memory_format=memory_format)


def train_peer(
    shape: Shape,
    memory_format: torch.memory_format,
    trials: Tensor,
    targets: Tensor,
    seeds: int,
    epochs: int,
) -> None:
    """Train one network after another, each on a random window per trial and epoch."""
    windows = trials.unfold(2, shape.samples, 1)
    for seed in range(seeds):
        torch.manual_seed(seed)
        net = make_peer(shape, memory_format).train()
        optimiser = torch.optim.Adam(net.parameters(), lr=5e-4, fused=True)
        for _ in range(epochs):
            for rows in torch.randperm(len(trials)).split(32):
                batch = windows[rows, :, torch.randint(windows.shape[2], rows.shape)]
                optimiser.zero_grad()
                nn.functional.cross_entropy(net(batch), targets[rows]).backward()
                optimiser.step()


def refine_peer(
    shape: Shape, memory_format: torch.memory_format, trials: Tensor, settings: Settings, seeds: int
) -> None:
    """SWPC's refinement of one classifier after another, with our augmentations and our loss."""
    windows, ssl = trials.unfold(2, shape.samples, 1), settings.classifier_ssl
    for seed in range(seeds):
        online, rngs = make_peer(shape, memory_format).eval(), [np.random.default_rng(seed)]
        online.final_layer = nn.Flatten()
        target = deepcopy(online).requires_grad_(False)
        optimiser = torch.optim.Adam(online.parameters(), lr=ssl.learning_rate, fused=True)
        for _ in range(ssl.epochs):
            for rows in torch.randperm(len(trials)).split(32):
                batch = windows[rows, :, torch.randint(windows.shape[2], rows.shape)]
                views = two_views(batch[None], settings.augmentation, rngs)
                first, second = views[0].contiguous().chunk(2)
                optimiser.zero_grad()
                classifier_loss(online(first), target(second), ssl).backward()
                optimiser.step()
                follow(target, online, ssl.momentum)


@torch.inference_mode()
def decode_peer(net: nn.Module, stream: Tensor, samples: int, step: int, batch: int) -> Tensor:
    windows = stream.unfold(1, samples, step).transpose(0, 1)
    return torch.cat([net(part.contiguous()).softmax(1) for part in windows.split(batch)])
