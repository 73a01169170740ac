import weakref
from dataclasses import asdict, fields, replace

import numpy as np
import pytest
import torch

from swpc_core.fast import network, scorer
from swpc_core.fast.lanes import _warn_once, compiled
from swpc_core.fast.network import PLAIN_NAMES, Stack
from swpc_core.fast.scorer import Scorer
from swpc_core.fast.shape import Shape
from swpc_core.swpc.eegnet import EEGNet
from swpc_core.training.model import Model
from swpc_core.training.objectives.base import Encoder

SHAPES = [
    Shape(22, 125, 4, 62),
    Shape(15, 128, 2, 64),
    Shape(3, 125, 2, 62),
    Shape(64, 160, 2, 80),
    Shape(8, 62, 2, 62),
    Shape(4, 250, 2, 62),
    Shape(4, 30, 2, 70),
    Shape(5, 77, 3, 15, 8, 4, 48, 7, 3, 5),
    Shape(21, 77, 3, 15, 3, 1, 5, 7, 3, 5),
]


def trained_like(shape, members=2):
    """Networks whose every weight and statistic differs from its initial value."""
    torch.manual_seed(0)
    net = Stack.random(shape, [np.random.default_rng(seed) for seed in range(members)])
    net.theta.add_(0.1 * torch.randn_like(net.theta))
    net.statistics.add_(0.5 * torch.rand_like(net.statistics))
    return net


def tensors(reference):
    """The plain network's, by their names in a model file."""
    found = {"head": reference.head.weight, "head_bias": reference.head.bias}
    for block, names in zip((reference.first, reference.second), PLAIN_NAMES, strict=True):
        found |= {ours: block.state_dict(keep_vars=True)[theirs] for theirs, ours in names.items()}
    return found


def plain(net, member):
    reference, arrays = EEGNet(**asdict(net.shape), dropout=0), net.arrays()
    for name, tensor in tensors(reference).items():
        tensor.data.copy_(arrays[name][member].detach().view_as(tensor))
    return reference


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("learn", [False, True])
@pytest.mark.parametrize("loops", [False, True])
def test_outputs_gradients_and_statistics_match_the_plain_network(shape, learn, loops):
    net = replace(trained_like(shape), compiled=loops)
    reference = plain(net, 1).train(learn)
    x, pull = 5 * torch.randn(2, 6, shape.channels, shape.samples), torch.randn(6, shape.classes)

    net.theta.requires_grad_()
    ours, theirs = net.logits(x, learn_norms=learn)[1], reference(x[1])
    (ours * pull).sum().backward()
    (theirs * pull).sum().backward()

    torch.testing.assert_close(ours, theirs, atol=1e-4, rtol=0)
    assert not net.theta.grad[0].any()
    for name, value in replace(net, theta=net.theta.grad).arrays().items():
        tensor = tensors(reference)[name]
        expected = tensor.grad if name in shape.weights else tensor
        torch.testing.assert_close(value[1].flatten(), expected.flatten(), atol=2e-4, rtol=1e-3)


@pytest.mark.parametrize("shape", [SHAPES[2], *SHAPES[-2:]])
def test_second_derivatives_match_the_plain_network(shape):
    net = trained_like(shape)
    reference, x = plain(net, 1), 5 * torch.randn(2, 6, shape.channels, shape.samples)

    def curvature(loss, weights):
        first = torch.autograd.grad(loss, weights, create_graph=True)
        return torch.autograd.grad(sum(part.square().sum() for part in first), weights)

    net.theta.requires_grad_()
    loss = net.logits(x, learn_norms=True)
    (ours,) = curvature(loss[1].square().mean(), [net.theta])
    weights = [tensors(reference)[name] for name in shape.weights]
    theirs = curvature(reference(x[1]).square().mean(), weights)
    found = replace(net, theta=ours).arrays()
    for name, expected in zip(shape.weights, theirs, strict=True):
        torch.testing.assert_close(
            found[name][1].flatten(), expected.flatten(), atol=1e-3, rtol=1e-2
        )


@pytest.mark.parametrize("batch", [1, 7])
@pytest.mark.parametrize(("order", "learn"), [(1, 0), (2, 0), (3, 0), (1, 1), (2, 1)])
def test_the_compiled_loops_give_the_plain_derivatives_under_dropout(batch, order, learn):
    x, found = torch.randn(2, batch, 3, 125), []
    for loops in (False, True):
        net = replace(trained_like(SHAPES[2]), dropout=0.5, compiled=loops)
        theta = net.theta.requires_grad_()
        rngs = [np.random.default_rng(seed) for seed in (0, 1)]
        value = features = net.features(x, rngs, learn_norms=bool(learn))
        assert ("Compiled" in features.grad_fn.name()) == loops
        for left in reversed(range(order)):
            (value,) = torch.autograd.grad(value.square().mean(), theta, create_graph=left > 0)
        found.append((features, value / value.abs().max(), value.abs().max().log(), net.statistics))
    torch.testing.assert_close(*found, atol=1e-4, rtol=0)


def test_an_objective_may_take_the_inputs_gradient_or_another_length():
    net, x = trained_like(SHAPES[2]), torch.randn(2, 4, 3, 250, requires_grad=True)
    reference = plain(net, 0).eval()
    (ours,) = torch.autograd.grad(net.logits(x[..., :125])[0].sum(), x)
    torch.testing.assert_close(ours, torch.autograd.grad(reference(x[0, ..., :125]).sum(), x)[0])
    assert net.features(x.detach()).shape == (2, 4, 16 * 7)
    with pytest.raises(RuntimeError):
        net.features(x.detach()[:, :, :2, :125])


@pytest.mark.parametrize("shape", [SHAPES[2], SHAPES[3], SHAPES[-1]])
@pytest.mark.parametrize("view", [torch.Tensor.numpy, torch.Tensor.detach])
def test_an_objective_may_change_its_windows_after_a_pass(shape, view):
    encoder = Encoder(trained_like(shape, members=1), [np.random.default_rng(0)]).eval()
    x = torch.randn(4, shape.channels, shape.samples)
    expected = torch.autograd.grad(encoder(x).square().sum(), encoder.theta)
    loss = encoder(x).square().sum()
    view(x)[..., 30:60] = 0
    torch.testing.assert_close(torch.autograd.grad(loss, encoder.theta), expected)


def test_a_loss_that_is_kept_after_its_gradient_holds_no_activations(monkeypatch):
    alive, make = weakref.WeakSet(), network.Pass

    def watched(*arguments):
        alive.add(done := make(*arguments))
        return done

    monkeypatch.setattr(network, "Pass", watched)
    net = trained_like(SHAPES[2])
    net.theta.requires_grad_()
    loss = net.features(torch.randn(2, 4, 3, 125)).square().sum()
    first = torch.autograd.grad(loss, net.theta, retain_graph=True)
    assert len(alive) == 1
    torch.testing.assert_close(torch.autograd.grad(loss, net.theta), first)
    assert not alive


@pytest.mark.parametrize("learn", [False, True])
def test_a_nan_is_not_lost_in_the_compiled_loops(learn):
    x = torch.randn(2, 4, 3, 125)
    x[1, 0, 0, 60] = np.nan
    logits = trained_like(SHAPES[2]).logits(x, learn_norms=learn)
    assert logits[:, 0, 0].isnan().tolist() == [False, True]


def test_a_network_on_another_device_keeps_every_tensor_there():
    net = replace(trained_like(SHAPES[2]), dropout=0.5).copy(device="meta")
    x, rngs = torch.empty(2, 4, 3, 125, device="meta"), [np.random.default_rng(0)] * 2
    net.theta.requires_grad_()
    (gradient,) = torch.autograd.grad(net.logits(x, rngs, learn_norms=True).sum(), net.theta)
    assert gradient.is_meta


def test_a_model_keeps_the_epsilon_that_it_was_trained_with():
    net, x = replace(trained_like(SHAPES[2]), eps=0.5), 5 * torch.randn(3, 125)

    def scored(model):
        return Scorer(model, 125, 10)(x.numpy(), np.ones(1, bool))

    model = net.to_model(0)
    trained = Stack.from_models([model]).logits(x[None, None])[0].softmax(1)
    np.testing.assert_allclose(scored(model), trained, atol=1e-5)
    del model.info["batch_norm_eps"]  # as in the release's files
    old = plain(net, 0).eval()(x[None]).softmax(1).detach()
    np.testing.assert_allclose(scored(model), old, atol=1e-5)
    assert not np.allclose(old, trained, atol=1e-3)
    model.info["batch_norm_eps"] = -1.0
    with pytest.raises(ValueError, match="batch_norm_eps"):
        scored(model)


def test_the_omitted_batch_norm_is_cancelled_by_the_next():
    net = trained_like(SHAPES[0])
    reference, x = plain(net, 0), 10 * torch.randn(2, 8, 22, 125)
    first_norm = torch.nn.BatchNorm2d(8)
    torch.nn.init.uniform_(first_norm.weight, 5, 10)
    torch.nn.init.normal_(first_norm.bias)
    reference.first.temporal = torch.nn.Sequential(reference.first.temporal, first_norm)
    torch.testing.assert_close(
        net.logits(x, learn_norms=True)[0], reference(x[0]), atol=1e-4, rtol=0
    )


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("step", "windows"), [(10, 300), (10, 1), (1, 20), (7, 3), (30, 5)])
def test_the_stream_form_matches_the_plain_network_on_every_window(shape, step, windows):
    net = trained_like(shape)
    stream = 5 * torch.randn(shape.channels, shape.samples + (windows - 1) * step)
    expected = plain(net, 0).eval()(stream.unfold(1, shape.samples, step).transpose(0, 1))
    found = Scorer(net.to_model(0), shape.samples, step)(stream.numpy(), np.ones(windows, bool))
    np.testing.assert_allclose(found, expected.softmax(1).detach(), atol=1e-4)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("step", [10, 3, 300])
def test_a_window_owes_nothing_to_the_samples_around_it(shape, step):
    score = Scorer(trained_like(shape).to_model(0), shape.samples, step)
    stream = torch.randn(shape.channels, shape.samples + 40 * step).numpy()
    inside = slice(20 * step, 20 * step + shape.samples)
    loud = 1e8 * stream
    loud[:, inside] = stream[:, inside]
    quiet, found = (score(signal, np.ones(41, bool)) for signal in (stream, loud))
    np.testing.assert_array_equal(found[20], quiet[20])


@pytest.mark.parametrize("name", [field.name for field in fields(Shape)])
@pytest.mark.parametrize("value", [0, 96])
def test_sizes_that_contradict_the_weights_never_reach_the_compiled_loops(name, value):
    model = trained_like(SHAPES[2]).to_model(0)
    model.info["shape"][name] = value
    with pytest.raises(ValueError, match=r"does not fit|not float32"):
        Scorer(model, 125, 10)


def test_the_compiled_elu_holds_over_the_whole_range():
    x = np.concatenate([np.linspace(-30, 5, 5001), [-1e30, 1e30, np.nan]], dtype=np.float32)
    found = np.zeros((1, 1, len(x)), np.float32)
    scorer.elu_pool(x[None, None], np.zeros(1, np.float32), found, 1)
    np.testing.assert_allclose(found[0, 0], torch.nn.ELU()(torch.tensor(x)), atol=1e-6, rtol=0)


def test_the_kernels_compile_where_nothing_can_be_cached():
    source = {}
    exec("def double(x): return 2 * x", source)  # without a file, Numba finds no place to cache
    _warn_once.cache_clear()
    with pytest.warns(UserWarning, match="NUMBA_CACHE_DIR") as shown:
        for _ in range(2):
            assert compiled("int64(int64)")(source["double"])(4) == 8
    assert len(shown) == 1


def test_an_ensemble_averages_logits_before_the_softmax():
    net, x = trained_like(SHAPES[2]), 20 * torch.randn(3, 125)
    arrays = {name: view.numpy() for name, view in net.arrays().items()}
    found = Scorer(Model(arrays, net.to_model(0).info), 125, 10)(x.numpy(), np.ones(1, bool))
    logits = [plain(net, member).eval()(x[None]).detach() for member in (0, 1)]
    np.testing.assert_allclose(found, ((logits[0] + logits[1]) / 2).softmax(1), atol=1e-5)


def test_dropout_drops_its_share_and_keeps_the_mean():
    dropped = torch.tensor(network.dropout_mask((16, 32, 99), 0.25, [np.random.default_rng(0)]))
    assert (dropped == 0).float().mean() == pytest.approx(0.25, abs=0.01)
    assert dropped.max() == pytest.approx(4 / 3)


def test_max_norm_shrinks_only_the_rows_over_the_limit():
    net = trained_like(Shape(2, 125, 2, 62), members=1)
    arrays = net.arrays()
    arrays["spatial"][0, :2] = torch.tensor([[3.0, 4.0], [0.3, 0.4]])
    head = arrays["head"].clone()
    net.limit_norms(1.0, None)
    torch.testing.assert_close(arrays["spatial"][0, :2], torch.tensor([[0.6, 0.8], [0.3, 0.4]]))
    assert torch.equal(arrays["head"], head)
