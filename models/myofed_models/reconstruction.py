"""The autoencoder fine-tuned to one patient, and how well it reconstructs each channel."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import torch

from myofed_models.decoders.batches import in_batches
from myofed_models.networks import training
from myofed_models.networks.autoencoder import Autoencoder, AutoencoderSize
from myofed_models.networks.optimizers import AdamOptimizer
from myofed_models.onnx_graph.layers import run
from myofed_models.population.model import PopulationModel
from myofed_models.tensor_file import read_tensors, write_tensors
from myofed_models.threads import one_thread
from myofed_shared.montage import Montage
from myofed_shared.windows import Windows

FORMAT_VERSION = 1
PREFIX = "autoencoder/network/"
_SIGNALS_A_BATCH, _RATE = 128, 3e-3
_STEPS_FROM_SCRATCH, _STEPS_FROM_POPULATION = 300, 150
_MOST_WINDOWS_MEASURED = 2000
_MOST_DEVIATIONS = 12.0
_CALIBRATED_PERCENTILES = (0.5, 99.5)


@dataclass(frozen=True, eq=False)
class Reconstructor:
    """`scale` is each channel's RMS at calibration, and `error_range` its [low, high] error."""

    montage: Montage
    network: Autoencoder
    scale: np.ndarray
    error_range: np.ndarray

    def latents(self, samples: Any) -> Any:
        """[window, channel, time] to the channels' joined latents."""
        signals = standardize(samples, self.scale).reshape(-1, samples.shape[2])
        joined = self.montage.channels * self.network.size.latent
        return run(self.network.encoder, signals).reshape(-1, joined)

    def reconstruct(self, samples: np.ndarray) -> np.ndarray:
        """Filtered [window, channel, time], in and out, in the signal's own unit."""
        signals = standardize(samples, self.scale).reshape(-1, samples.shape[2])
        return run(self.network, signals).reshape(samples.shape) * self.scale[:, None]

    def errors(self, windows: Windows) -> np.ndarray:
        """Mean squared error, [window, channel], as a share of the channel's calibrated power."""

        def of_batch(batch: Windows) -> np.ndarray:
            samples = batch.samples()
            return np.square((self.reconstruct(samples) - samples) / self.scale[:, None]).mean(2)

        return in_batches(of_batch, windows)

    def to_bytes(self) -> bytes:
        arrays = training.weights_of(self.network, "network/")
        arrays |= {"scale": self.scale, "error_range": self.error_range}
        description = {"montage": self.montage.to_dict(), "size": asdict(self.network.size)}
        return write_tensors(arrays, description, FORMAT_VERSION)

    @classmethod
    def from_bytes(cls, data: bytes) -> "Reconstructor":
        arrays, description = read_tensors(data, "autoencoder", FORMAT_VERSION)
        montage = Montage.from_dict(description["montage"])
        network = new_autoencoder(montage, AutoencoderSize(**description["size"]))
        training.load_weights(network, arrays, "network/")
        return cls(montage, network, arrays["scale"], arrays["error_range"])


@one_thread()
def fit_reconstructor(
    windows: Windows,
    population: PopulationModel | None = None,
    seed: int = 0,
    size: AutoencoderSize | None = None,
) -> Reconstructor:
    """Fine-tune on all windows, labelled or not. A `size` of one's own trains from scratch."""
    with training.seeded(seed) as rng:
        network, steps = new_autoencoder(windows.montage, size), _STEPS_FROM_SCRATCH
        if size is None and population and "autoencoder" in population.trained_parts:
            windows.montage.require_same(population.montage, theirs="the population model")
            training.load_weights(network, population.weights, PREFIX)
            steps = _STEPS_FROM_POPULATION
        fitted, _ = train_autoencoder(network, windows, steps, rng, anneal=True)
    errors = fitted.errors(_thinned(windows))
    return replace(fitted, error_range=np.percentile(errors, _CALIBRATED_PERCENTILES, axis=0).T)


def new_autoencoder(montage: Montage, size: AutoencoderSize | None = None) -> Autoencoder:
    network = Autoencoder(montage.window_samples, size or AutoencoderSize())
    return network.to(training.compute_device())


def train_autoencoder(
    network: Autoencoder,
    windows: Windows,
    steps: int,
    rng: np.random.Generator,
    proximal_mu: float = 0.0,
    anneal: bool = False,
) -> tuple[Reconstructor, float]:
    """Train in place. Gives the result, with no error range yet, and the loss from before."""
    montage = windows.montage
    scale = np.sqrt(np.square(_thinned(windows).samples(), dtype=np.float64).mean(axis=(0, 2)))
    scale = np.maximum(scale, 1e-6 * scale.max() or 1.0)
    windows_a_batch = max(1, _SIGNALS_A_BATCH // montage.channels)

    def batch_loss() -> torch.Tensor:
        samples = windows.select(rng.integers(len(windows), size=windows_a_batch)).samples()
        signals = training.tensor(standardize(samples, scale).reshape(-1, montage.window_samples))
        return network.loss(signals, network.encoder(signals))

    optimizer = AdamOptimizer(network.parameters(), _RATE)
    loss = training.optimize(network, optimizer, batch_loss, steps, proximal_mu, anneal)
    return Reconstructor(montage, network, scale, np.empty((0, 2))), loss


def standardize(samples: Any, scale: np.ndarray) -> Any:
    return np.clip(samples / scale[:, None], -_MOST_DEVIATIONS, _MOST_DEVIATIONS)


def _thinned(windows: Windows) -> Windows:
    return windows.select(slice(None, None, -(-len(windows) // _MOST_WINDOWS_MEASURED)))
