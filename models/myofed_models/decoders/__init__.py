"""Decoders by name. To add one, write a module with a `train` function and list it below."""

import importlib
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

import numpy as np

from myofed_models.population.model import PARTS, PopulationModel
from myofed_shared.errors import MyofedError
from myofed_shared.montage import Montage

if TYPE_CHECKING:
    from myofed_models.onnx_graph.tracing import Traced
    from myofed_shared.windows import Windows

CLASSIC = ("lda", "knn", "svm", "centroid", "mlp")
DECODERS = {
    "default": "myofed_models.decoders.default",
    "gengnet": "myofed_models.decoders.gengnet",
    "autoencoder": "myofed_models.decoders.autoencoder",
    **{name: f"myofed_models.decoders.classic.{name}" for name in CLASSIC},
}


@dataclass(frozen=True)
class DecoderOptions:
    """`shift_tolerant` and `rotation_channels` act on the default decoder, for a ring.

    With a rotation of r, channel n now sits where channel n + r sat at calibration.
    """

    seed: int = 0
    shift_tolerant: bool | None = None
    rotation_channels: float = 0.0
    selection: str | None = None  # of features, for the classic decoders: see `Selection.parse`


class Decoder(Protocol):
    """A trained decoder."""

    @property
    def montage(self) -> Montage: ...

    @property
    def movements(self) -> tuple[str, ...]: ...

    def probabilities(self, windows: "Windows") -> np.ndarray:
        """[window, movement], each row from that window's samples alone."""

    def retrain(self, windows: "Windows") -> "Decoder":
        """A new decoder for fewer movements, from the repetitions that trained this one."""

    def trace(self, window: "Traced") -> "Traced":
        """`probabilities` of filtered, prepared float64 [batch, channel, time], for ONNX."""


def population_parts(name: str) -> tuple[str, ...]:
    """The parts of a population model that this decoder starts from."""
    if name not in DECODERS:
        raise MyofedError(f"No decoder is named {name!r}. Choose from {', '.join(DECODERS)}.")
    return (name,) if name in PARTS else ()


def train_decoder(
    name: str,
    windows: "Windows",
    population: PopulationModel | None = None,
    options: DecoderOptions | None = None,
) -> Decoder:
    """Train on the labelled windows; from scratch if the population has not trained its part."""
    parts, options = population_parts(name), options or DecoderOptions()
    if options.selection:
        from myofed_models.selection import check_selection

        check_selection(options.selection, name)
    recorded = {windows.movements[label] for label in np.unique(windows.labels) if label >= 0}
    if missing := [movement for movement in windows.movements if movement not in recorded]:
        raise MyofedError(f"There is no recording of {missing[0]!r} to train on.")
    if len(recorded) < 2:
        raise MyofedError(
            f"A decoder needs at least two movements, and there is only "
            f"{', '.join(recorded) or 'unlabelled wear'}. Record or import another."
        )
    if (options.shift_tolerant or options.rotation_channels) and not windows.montage.ring:
        raise MyofedError("Only a ring of electrodes can turn, and this montage is not a ring.")
    if population is not None and parts and set(parts) <= set(population.trained_parts):
        windows.montage.require_same(population.montage, theirs="the population model")
    else:
        population = None
    return importlib.import_module(DECODERS[name]).train(windows.labelled(), population, options)
