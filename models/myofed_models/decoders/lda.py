"""The `lda` decoder: linear discriminant analysis on the montage's features."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from myofed_models.decoders import DecoderOptions
from myofed_models.decoders.scaling import Scaling
from myofed_models.onnx_graph.operations import linear, softmax
from myofed_models.onnx_graph.tracing import Traced
from myofed_models.population.model import PopulationModel
from myofed_shared.features import compute_features
from myofed_shared.montage import Montage
from myofed_shared.windows import Windows


@dataclass(frozen=True, eq=False)
class LdaDecoder:
    montage: Montage
    movements: tuple[str, ...]
    scaling: Scaling
    weights: np.ndarray
    bias: np.ndarray

    def probabilities(self, windows: Windows) -> np.ndarray:
        return self._decide(windows.features())

    def trace(self, window: Any) -> Traced:
        return self._decide(compute_features(window, self.montage.features, self.montage.rate_hz))

    def retrain(self, windows: Windows) -> "LdaDecoder":
        return train(windows, None, DecoderOptions())

    def _decide(self, features: Any) -> Any:
        values = self.scaling(features).reshape(-1, len(self.weights))
        return softmax(linear(values, self.weights, self.bias))


def train(
    windows: Windows, population: PopulationModel | None, options: DecoderOptions
) -> LdaDecoder:
    features, count = windows.features(), len(windows.movements)
    scaling = Scaling.fit(features)
    model = LinearDiscriminantAnalysis("lsqr", shrinkage=1e-3, priors=np.full(count, 1 / count))
    model.fit(scaling(features).reshape(len(windows), -1).astype(np.float64), windows.labels)
    weights, bias = model.coef_.T, model.intercept_
    if count == 2:
        weights, bias = weights * [0, 1], bias * [0, 1]
    return LdaDecoder(windows.montage, windows.movements, scaling, weights, bias)
