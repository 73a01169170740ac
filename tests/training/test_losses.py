"""Each loss against a value worked out by hand."""

from math import exp, log

import numpy as np
import pytest
import torch
from torch import nn, tensor

from swpc_core.settings.baselines import Contrawr
from swpc_core.settings.learning import Augmentation, ClassifierSsl, PrescreenerSsl
from swpc_core.swpc import augment
from swpc_core.swpc.losses import classifier_loss, prescreener_loss
from swpc_core.training.objectives.baselines import (
    ViewNorms,
    byol_loss,
    contrawr_loss,
    draw_orders,
    moco_loss,
    momentum_at,
    rearrange,
)
from swpc_core.training.objectives.parts import Linears, follow, follower, nt_xent

# At unit length, the squared distances from ONLINE are 0 and 2 to NEAR, and 4 and 0.4 to FAR.
ONLINE = tensor([[2.0, 0.0], [0.0, 5.0]])
NEAR = tensor([[7.0, 0.0], [3.0, 0.0]])
FAR = tensor([[-1.0, 0.0], [3.0, 4.0]])


@pytest.mark.parametrize(
    ("kernel", "near", "far"),
    [
        ("per_sample", (1 + exp(-2 / 8)) / 2, (exp(-4 / 8) + exp(-0.4 / 8)) / 2),
        ("literal", exp(-2 / 8), exp(-4.4 / 8)),
    ],
)
def test_both_swpc_losses(kernel, near, far):
    found = prescreener_loss(ONLINE, NEAR, FAR, PrescreenerSsl(kernel=kernel))
    assert found == pytest.approx(0.3 * far - near)
    assert classifier_loss(ONLINE, FAR, ClassifierSsl(kernel=kernel)) == pytest.approx(-far)


def test_the_moving_average():
    online = nn.Linear(1, 1, bias=False)
    nn.init.constant_(online.weight, 1.0)
    target = follower(online)
    nn.init.constant_(online.weight, 11.0)
    follow(target, online, 0.9)
    follow(target, online, 0.9)
    assert target.weight.item() == pytest.approx(0.9 * 2.0 + 1.1)
    assert not target.weight.requires_grad


def test_byol():
    prediction, target = tensor([[3.0, 4.0]]), tensor([[1.0, 0.0]])
    assert byol_loss(prediction.repeat(2, 1), target.repeat(2, 1)) == pytest.approx(1.6)
    assert byol_loss(
        torch.cat([prediction, target]), torch.cat([target, prediction])
    ) == pytest.approx(0, abs=1e-6)
    assert [momentum_at(step, 10, 0.97) for step in (0, 5, 10)] == pytest.approx([0.97, 0.985, 1])


def test_simclr_and_sscl():
    assert nt_xent(torch.eye(2), torch.eye(2), 0.5) == pytest.approx(log(1 + 2 * exp(-2)))
    assert nt_xent(torch.ones(2, 3), torch.ones(2, 3), 0.5) == pytest.approx(log(3))


def test_moco():
    query, queue = tensor([[1.0, 0.0]]), tensor([[0.0, 1.0], [-1.0, 0.0]])
    assert moco_loss(query, query, queue, 0.5) == pytest.approx(log(1 + exp(-2) + exp(-4)))


def test_contrawr():
    found = contrawr_loss(torch.eye(2), torch.eye(2), Contrawr(temperature=1))
    assert found == pytest.approx(0.1821, abs=1e-4)


def test_ou2022():
    x, orders = torch.arange(20).view(1, 1, 2, 10), np.array([[[2, 0, 3, 1]]])
    assert rearrange(x, orders)[0, 0, 0].tolist() == [4, 5, 0, 1, 6, 7, 2, 3, 8, 9]
    assert draw_orders(22, 20, 2, np.random.default_rng(0)).tolist() == [[1, 0]] * 20 + [[0, 1]] * 2


def test_the_stacked_layers_are_torchs():
    x, linears = (
        torch.randn(2, 6, 5),
        Linears([np.random.default_rng(seed) for seed in (0, 1)], 5, 3),
    )
    expected = nn.functional.linear(x[1], linears.weight[1].T, linears.bias[1, 0])
    torch.testing.assert_close(linears(x)[1], expected)
    torch.testing.assert_close(ViewNorms(2, 5)(x)[1, 3:], nn.BatchNorm1d(5)(x[1, 3:]))


def augmented(kind, x):
    kinds, rngs = np.full((1, len(x)), kind), [np.random.default_rng(0)]
    return augment.augment(x[None], kinds, Augmentation(), rngs)[0]


def test_each_augmentation():
    x = 3 * torch.randn(50, 10, 100)
    before = x.clone()
    noise = (augmented(augment.NOISE, x) - x) / x.std((1, 2), correction=0, keepdim=True)
    assert (noise.min(), noise.max()) == pytest.approx((-0.5, 0.5), abs=0.001)
    assert set((augmented(augment.SCALE, x) / x).mul(100).round().unique().tolist()) == {75, 125}
    assert ((augmented(augment.MASK_CHANNELS, x) == 0).all(2).sum(1) == 2).all()
    assert ((augmented(augment.MASK_TIME, x) == 0).all(1).sum(1) == 20).all()
    assert torch.equal(x, before)


def test_two_views_come_from_different_augmentations(monkeypatch):
    monkeypatch.setattr(augment, "augment", lambda x, kinds, *_: kinds)
    kinds = augment.two_views(torch.ones(1, 500), Augmentation(), [np.random.default_rng(0)])
    assert set(zip(*kinds.reshape(2, -1), strict=True)) == {
        (a, b) for a in range(4) for b in range(4) if a != b
    }
