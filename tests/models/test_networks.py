from copy import deepcopy
from functools import partial

import pytest
import torch
from torch import nn

from myofed_models.networks.autoencoder import Autoencoder, AutoencoderSize
from myofed_models.networks.gengnet import LocallyConnected, gengnet
from myofed_models.networks.optimizers import AdamOptimizer, SgdOptimizer
from myofed_models.networks.training import optimize
from myofed_shared.signal.images import adjacency_order


def test_gengnet_has_the_published_layers():
    network = gengnet(72, 11, 50)
    shapes = [
        tuple(layer.weight.shape)
        for layer in network.modules()
        if isinstance(layer, nn.Conv2d | LocallyConnected | nn.Linear)
    ]
    assert shapes == [
        *[(64, 1, 3, 3), (64, 64, 3, 3), (36, 64, 64), (36, 64, 64)],
        *[(512, 64 * 36), (512, 512), (128, 512), (50, 128)],
    ]
    assert sum(isinstance(layer, nn.BatchNorm2d) for layer in network.modules()) == 4


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_gengnet_takes_small_images(channels):
    rows = len(adjacency_order(channels))
    assert gengnet(rows, 11, 3)(torch.randn(4, 1, rows, 11)).shape == (4, 3)


def test_a_locally_connected_weight_acts_at_one_position():
    layer, images = LocallyConnected(4, 3, 2), torch.randn(1, 4, 3, 2)
    before = layer(images)
    with torch.no_grad():
        layer.weight[3] += 1
    assert (layer(images) != before).any(dim=1)[0].nonzero().tolist() == [[1, 1]]


@pytest.mark.parametrize("cell", ["gru", "lstm"])
def test_the_autoencoder_is_configurable(cell):
    network, signals = Autoencoder(53, AutoencoderSize(cell, 8, 3)), torch.randn(5, 53)
    assert network.encoder(signals).shape == (5, 3)
    assert network(signals).shape == (5, 53)


def test_fedprox_settles_between_the_start_and_the_local_optimum():
    layer = nn.Linear(1, 1, bias=False)
    nn.init.zeros_(layer.weight)
    optimizer = SgdOptimizer(layer.parameters(), 0.1, 0.0)
    first = optimize(layer, optimizer, lambda: (layer.weight - 4).square().sum() / 2, 100, 3.0)
    assert first == 8
    assert layer.weight.item() == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(
    ("ours", "theirs", "settings"),
    [
        (AdamOptimizer, torch.optim.Adam, {}),
        (AdamOptimizer, torch.optim.Adam, {"fused": True}),
        (AdamOptimizer, torch.optim.AdamW, {"weight_decay": 0.05, "fused": True}),
        (SgdOptimizer, torch.optim.SGD, {"momentum": 0.9}),
    ],
)
def test_an_optimizer_takes_the_very_steps_of_torch_s_class(ours, theirs, settings):
    torch.manual_seed(0)
    network, inputs = nn.Sequential(nn.Linear(5, 4), nn.Tanh(), nn.Linear(4, 2)), torch.randn(9, 5)
    network[0].bias.requires_grad_(False)
    twin = deepcopy(network)

    def loss(of):
        return (of(inputs) - 1).square().mean()

    optimizer = ours(network.parameters(), 0.01, **settings)
    assert optimize(network, optimizer, partial(loss, network), 20) > loss(network)
    reference = theirs(twin.parameters(), 0.01, **settings)
    for _ in range(20):
        reference.zero_grad()
        loss(twin).backward()
        reference.step()
    assert all(map(torch.equal, network.parameters(), twin.parameters()))
