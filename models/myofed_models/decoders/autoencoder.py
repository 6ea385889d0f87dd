"""The `autoencoder` decoder: a dense classifier on the frozen encoder's latents."""

import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import torch
from torch import nn

from myofed_models import reconstruction
from myofed_models.decoders import DecoderOptions
from myofed_models.decoders.batches import in_batches
from myofed_models.networks import training
from myofed_models.networks.autoencoder import AutoencoderSize, latent_classifier
from myofed_models.networks.optimizers import AdamOptimizer
from myofed_models.onnx_graph.layers import run
from myofed_models.onnx_graph.operations import softmax
from myofed_models.onnx_graph.tracing import Traced
from myofed_models.population.model import LocalPlan, PopulationModel
from myofed_models.reconstruction import Reconstructor
from myofed_shared.montage import Montage
from myofed_shared.windows import Windows

_PREFIX = "autoencoder/classifier/"
_BATCH, _RATE = 128, 2e-3
_STEPS_A_CHECK, _MOST_CHECKS, _PATIENCE, _CHECKS_UNWATCHED = 40, 15, 3, 6
_MOST_WINDOWS_A_ROUND = 512


@dataclass(frozen=True, eq=False)
class AutoencoderDecoder:
    montage: Montage
    movements: tuple[str, ...]
    reconstructor: Reconstructor
    classifier: nn.Sequential
    seed: int

    def probabilities(self, windows: Windows) -> np.ndarray:
        return softmax(run(self.classifier, _latents(self.reconstructor, windows)))

    def trace(self, window: Traced) -> Traced:
        return softmax(run(self.classifier, self.reconstructor.latents(window)))

    def retrain(self, windows: Windows) -> "AutoencoderDecoder":
        classifier: Any = copy.deepcopy(self.classifier)
        with training.seeded(self.seed) as rng:
            classifier.head = training.head_for(classifier.head, self.movements, windows.movements)
            _fit_with_early_stop(classifier, _latents(self.reconstructor, windows), windows, rng)
        return replace(self, movements=windows.movements, classifier=classifier)


def train(
    windows: Windows, population: PopulationModel | None, options: DecoderOptions
) -> AutoencoderDecoder:
    reconstructor = reconstruction.fit_reconstructor(windows, population, options.seed)
    movements = population.vocabulary if population else windows.movements
    with training.seeded(options.seed):
        classifier = _classifier(windows.montage, len(movements))
    if population:
        training.load_weights(classifier, population.weights, _PREFIX)
    start = AutoencoderDecoder(windows.montage, movements, reconstructor, classifier, options.seed)
    return start.retrain(windows)


def initial_weights(montage: Montage, movements: int) -> training.Weights:
    return _weights(reconstruction.new_autoencoder(montage), _classifier(montage, movements))


def train_locally(
    model: PopulationModel,
    labelled: Windows,
    everything: Windows,
    plan: LocalPlan,
    rng: np.random.Generator,
) -> tuple[training.Weights, float]:
    network = reconstruction.new_autoencoder(model.montage)
    classifier = _classifier(model.montage, len(model.vocabulary))
    training.load_weights(network, model.weights, reconstruction.PREFIX)
    training.load_weights(classifier, model.weights, _PREFIX)
    reconstructor, loss = reconstruction.train_autoencoder(
        network, everything, plan.steps, rng, plan.proximal_mu
    )
    sample = labelled.select(rng.permutation(len(labelled))[:_MOST_WINDOWS_A_ROUND])
    latents = _latents(reconstructor, sample)
    optimizer = AdamOptimizer(classifier.parameters(), _RATE)
    _fit(classifier, optimizer, latents, sample.labels, plan.steps, rng, plan.proximal_mu)
    return _weights(network, classifier), loss


def _weights(network: nn.Module, classifier: nn.Module) -> training.Weights:
    weights = training.weights_of(network, reconstruction.PREFIX)
    return weights | training.weights_of(classifier, _PREFIX)


def _classifier(montage: Montage, movements: int) -> nn.Sequential:
    inputs = montage.channels * AutoencoderSize().latent
    return latent_classifier(inputs, movements).to(training.compute_device())


def _latents(reconstructor: Reconstructor, windows: Windows) -> np.ndarray:
    return in_batches(lambda batch: reconstructor.latents(batch.prepared_samples()), windows)


def _fit(
    classifier: nn.Module,
    optimizer: AdamOptimizer,
    latents: np.ndarray,
    labels: np.ndarray,
    steps: int,
    rng: np.random.Generator,
    proximal_mu: float = 0.0,
) -> None:
    batches, present = training.balanced_batches(labels, _BATCH, rng), np.unique(labels)

    def batch_loss() -> torch.Tensor:
        rows = next(batches)
        scores = classifier(training.tensor(latents[rows]))
        return training.loss_among(scores, labels[rows], present)

    training.optimize(classifier, optimizer, batch_loss, steps, proximal_mu)


def _fit_with_early_stop(
    classifier: nn.Module, latents: np.ndarray, windows: Windows, rng: np.random.Generator
) -> None:
    """Watch each movement's last repetition, if it has several; then learn from that one too."""
    labels, repetitions = windows.labels, windows.repetitions
    watched = np.zeros(len(windows), bool)
    for label in np.unique(labels):
        own = repetitions[labels == label]
        watched[labels == label] = (own == own.max()) & (own > own.min())
    optimizer = AdamOptimizer(classifier.parameters(), _RATE)
    if watched.any():
        accuracies: list[float] = []
        best = training.weights_of(classifier)
        while len(accuracies) < _MOST_CHECKS:
            _fit(classifier, optimizer, latents[~watched], labels[~watched], _STEPS_A_CHECK, rng)
            decided = run(classifier, latents[watched]).argmax(axis=1)
            accuracies.append(float(np.mean(decided == labels[watched])))
            checks_since_best = len(accuracies) - 1 - np.argmax(accuracies)
            if checks_since_best == 0:
                best = training.weights_of(classifier)
            elif checks_since_best >= _PATIENCE:
                break
        training.load_weights(classifier, best)
    checks = 2 if watched.any() else _CHECKS_UNWATCHED
    _fit(classifier, optimizer, latents, labels, checks * _STEPS_A_CHECK, rng)
