"""The `mlp` decoder: one tanh hidden layer and linear outputs, trained on squared error."""

from functools import partial
from typing import Any

import numpy as np
import torch
from torch import nn

from myofed_models.decoders.classic.decoder import train_classic
from myofed_models.decoders.classic.examples import Classifier, Examples
from myofed_models.networks import training
from myofed_models.networks.optimizers import AdamOptimizer
from myofed_models.onnx_graph.operations import linear, softmax

_HIDDEN, _BATCH, _STEPS, _RATE, _WEIGHT_DECAY = 64, 128, 500, 1e-2, 0.05
# Outputs aim at 0 and 1 but may leave that range, so a softmax makes them probabilities.
_SHARPNESS = 8.0

_Layer = tuple[np.ndarray, np.ndarray]


def fit(examples: Examples) -> Classifier:
    values = training.tensor(examples.values)
    targets = training.tensor(np.eye(examples.movements)[examples.labels])
    with training.seeded(examples.seed) as rng:
        layers = nn.Linear(values.shape[1], _HIDDEN), nn.Linear(_HIDDEN, examples.movements)
        network = nn.Sequential(layers[0], nn.Tanh(), layers[1]).to(values.device)
        batches = training.balanced_batches(examples.labels, _BATCH, rng)

        def batch_loss() -> torch.Tensor:
            rows = training.tensor(next(batches))
            return nn.functional.mse_loss(network(values[rows]), targets[rows])

        optimizer = AdamOptimizer(network.parameters(), _RATE, _WEIGHT_DECAY, fused=True)
        training.optimize(network, optimizer, batch_loss, _STEPS, anneal=True)
    hidden, output = (
        (layer.weight.numpy(force=True).T, layer.bias.numpy(force=True)) for layer in layers
    )
    return partial(_classify, hidden, output)


def _classify(hidden: _Layer, output: _Layer, values: Any) -> Any:
    return softmax(_SHARPNESS * linear(np.tanh(linear(values, *hidden)), *output))


train = partial(train_classic, fit)
