"""Operations that take a NumPy array or a traced one, so that a decoder is written once."""

from typing import Any

import numpy as np
from scipy import special

from myofed_models.onnx_graph.tracing import Traced


def softmax(scores: Any) -> Any:
    if isinstance(scores, Traced):
        return scores.apply("Softmax", example=scores.example, axis=-1)
    return special.softmax(scores, axis=-1)


def linear(values: Any, weights: np.ndarray, bias: np.ndarray) -> Any:
    """[batch, input] times [input, output], in float32; an int8 model quantizes the weights."""
    values, weights = values.astype(np.float32), weights.astype(np.float32)
    if isinstance(values, Traced):
        constant = values.graph.weight(weights, output_axis=1)
        product = values.apply("MatMul", constant, example=values.example @ weights)
    else:
        product = values @ weights
    return product + bias.astype(np.float32)
