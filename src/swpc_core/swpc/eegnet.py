"""EEGNet (Lawhern et al. 2018), the network of both modules: p(x) = softmax(h(f(x)))."""

from collections import OrderedDict

from torch import Tensor, nn


class EEGNet(nn.Module):
    """The extractor f is two blocks, and the head h is linear.

    The batch norm that usually follows the temporal convolution is left out, since the next one
    cancels it. Training keeps the norms of `first.spatial` and `head` under their limits.
    """

    def __init__(
        self,
        channels: int,
        samples: int,
        classes: int,
        temporal_kernel: int,
        temporal_filters: int = 8,  # F1
        depth: int = 2,  # D
        separable_filters: int = 16,  # F2
        separable_kernel: int = 16,
        first_pool: int = 4,
        second_pool: int = 8,
        dropout: float = 0.25,
        eps: float = 1e-3,
    ) -> None:
        super().__init__()
        maps = temporal_filters * depth
        self.first = _block(  # F1 frequency filters, and D spatial filters for each
            temporal=_in_time(1, temporal_filters, temporal_kernel, groups=1),
            spatial=nn.Conv2d(
                temporal_filters, maps, (channels, 1), groups=temporal_filters, bias=False
            ),
            norm=nn.BatchNorm2d(maps, eps),
            elu=nn.ELU(),
            pool=nn.AvgPool2d((1, first_pool)),
        )
        self.second = _block(  # each map's course in time, and then F2 mixtures of the maps
            depthwise=_in_time(maps, maps, separable_kernel, groups=maps),
            pointwise=nn.Conv2d(maps, separable_filters, 1, bias=False),
            norm=nn.BatchNorm2d(separable_filters, eps),
            elu=nn.ELU(),
            pool=nn.AvgPool2d((1, second_pool)),
        )
        self.dropout = nn.Dropout(dropout)
        for kernel, pool in ((temporal_kernel, first_pool), (separable_kernel, second_pool)):
            samples = (samples + 1 - kernel % 2) // pool  # an even kernel adds a sample
        self.head = nn.Linear(separable_filters * samples, classes)

    def features(self, x: Tensor) -> Tensor:
        """f: (batch, channels, samples) in µV → (batch, features)."""
        x = self.dropout(self.first(x[:, None]))  # (batch, F1·D, 1, samples / 4)
        x = self.dropout(self.second(x))  # (batch, F2, 1, samples / 32)
        return x.flatten(1)

    def forward(self, x: Tensor) -> Tensor:
        """h(f(x)): the logits, (batch, classes)."""
        return self.head(self.features(x))


def _block(**layers: nn.Module) -> nn.Sequential:
    return nn.Sequential(OrderedDict(layers))


def _in_time(inputs: int, outputs: int, kernel: int, groups: int) -> nn.Conv2d:
    padding = (0, kernel // 2)
    return nn.Conv2d(inputs, outputs, (1, kernel), padding=padding, groups=groups, bias=False)
