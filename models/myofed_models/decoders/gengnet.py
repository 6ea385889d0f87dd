"""The `gengnet` decoder: the published network on the montage's images."""

import copy
import math
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import torch
from torch import nn

from myofed_models.decoders import DecoderOptions
from myofed_models.decoders.batches import in_batches
from myofed_models.decoders.scaling import Scaling
from myofed_models.networks import training
from myofed_models.networks.gengnet import gengnet
from myofed_models.networks.optimizers import SgdOptimizer
from myofed_models.onnx_graph.layers import run
from myofed_models.onnx_graph.operations import softmax
from myofed_models.onnx_graph.tracing import Traced
from myofed_models.population.model import LocalPlan, PopulationModel
from myofed_models.threads import threads_if_faster
from myofed_shared.errors import MyofedError
from myofed_shared.features import compute_features, value_names
from myofed_shared.montage import Montage
from myofed_shared.signal.images import image_axes, make_images
from myofed_shared.windows import Windows

_PREFIX = "gengnet/"
_BATCH, _RATE, _MOMENTUM, _EPOCHS = 128, 0.01, 0.9, 32
# The published 32 epochs would take minutes a fold on a device's processor.
_FEWEST_STEPS, _MOST_STEPS, _RETRAINING_STEPS = 60, 200, 15
# Enough for a Mix-image of 64 channels; beyond it, training takes gigabytes.
_MOST_PIXELS = 25_000
_SAMPLE_WINDOWS = 64


@dataclass(frozen=True, eq=False)
class GengNetDecoder:
    montage: Montage
    movements: tuple[str, ...]
    scaling: Scaling
    network: nn.Sequential
    seed: int

    def probabilities(self, windows: Windows) -> np.ndarray:
        def decide(batch: Windows) -> np.ndarray:
            features = batch.features()
            with _threads_for(self.network, self.scaling(features), self.montage):
                return self._decide(features)

        return in_batches(decide, windows)

    def trace(self, window: Any) -> Traced:
        return self._decide(compute_features(window, self.montage.features, self.montage.rate_hz))

    def retrain(self, windows: Windows) -> "GengNetDecoder":
        return self._trained(windows, _RETRAINING_STEPS)

    def _decide(self, features: Any) -> Any:
        images = make_images(self.scaling(features), self.montage.image)
        return softmax(run(self.network, images[:, None]))

    def _trained(self, windows: Windows, steps: int) -> "GengNetDecoder":
        network: Any = copy.deepcopy(self.network)
        with training.seeded(self.seed) as rng:
            network.head = training.head_for(network.head, self.movements, windows.movements)
            _fit(network, self.scaling, windows, steps, rng, anneal=True)
        return replace(self, movements=windows.movements, network=network)


def train(
    windows: Windows, population: PopulationModel | None, options: DecoderOptions
) -> GengNetDecoder:
    movements = population.vocabulary if population else windows.movements
    with training.seeded(options.seed):
        network = _network(windows.montage, len(movements))
    if population:
        training.load_weights(network, population.weights, _PREFIX)
    start = GengNetDecoder(
        windows.montage, movements, Scaling.fit(windows.features()), network, options.seed
    )
    steps = math.ceil(_EPOCHS * len(windows) / _BATCH)
    return start._trained(windows, min(max(steps, _FEWEST_STEPS), _MOST_STEPS))


def initial_weights(montage: Montage, movements: int) -> training.Weights:
    return training.weights_of(_network(montage, movements), _PREFIX)


def train_locally(
    model: PopulationModel,
    labelled: Windows,
    everything: Windows,
    plan: LocalPlan,
    rng: np.random.Generator,
) -> tuple[training.Weights, float]:
    network = _network(model.montage, len(model.vocabulary))
    training.load_weights(network, model.weights, _PREFIX)
    scaling = Scaling.fit(labelled.features())
    loss = _fit(network, scaling, labelled, plan.steps, rng, plan.proximal_mu)
    return training.weights_of(network, _PREFIX), loss


def _network(montage: Montage, movements: int) -> nn.Sequential:
    rows, columns = image_axes(montage.image, montage.channels, len(value_names(montage)))
    if len(rows) * len(columns) > _MOST_PIXELS:
        raise MyofedError(
            f"A {montage.image} image of {len(rows)} × {len(columns)} is too large for GengNet. "
            "Choose fewer features, or set `image=` to feature."
        )
    network = gengnet(len(rows), len(columns), movements)
    return network.to(training.compute_device(), memory_format=torch.channels_last)  # type: ignore[call-overload]


def _fit(
    network: nn.Module,
    scaling: Scaling,
    windows: Windows,
    steps: int,
    rng: np.random.Generator,
    proximal_mu: float = 0.0,
    anneal: bool = False,
) -> float:
    """Train in place, and give the loss from before."""
    features, present = scaling(windows.features()), np.unique(windows.labels)
    batches = training.balanced_batches(windows.labels, _BATCH, rng)

    def batch_loss() -> torch.Tensor:
        rows = next(batches)
        images = training.tensor(make_images(features[rows], windows.montage.image)[:, None])
        with training.mixed_precision():
            scores = network(images)
        return training.loss_among(scores, windows.labels[rows], present)

    optimizer = SgdOptimizer(network.parameters(), _RATE, _MOMENTUM)
    with _threads_for(network, features, windows.montage):
        return training.optimize(network, optimizer, batch_loss, steps, proximal_mu, anneal)


def _threads_for(
    network: nn.Module, features: np.ndarray, montage: Montage
) -> AbstractContextManager[None]:
    """This is the one network that is large enough to gain from free cores."""
    if len(features) < _SAMPLE_WINDOWS:
        return nullcontext()
    images = make_images(features[:_SAMPLE_WINDOWS], montage.image)[:, None]
    return threads_if_faster(lambda: run(network, images))
