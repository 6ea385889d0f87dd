"""A trained decoder as an ONNX model that needs nothing of myofed."""

import numpy as np
from onnx import TensorProto, helper

from myofed_models.decoders import Decoder
from myofed_models.onnx_graph.graph import Graph
from myofed_models.onnx_graph.tracing import Traced
from myofed_shared.features import prepare_windows


def to_onnx(decoder: Decoder, int8: bool = False) -> bytes:
    """From filtered float32 `window` [batch, time, channel] to `probabilities` by movement."""
    montage, graph = decoder.montage, Graph(int8)
    shape = (montage.window_samples, montage.channels)
    example = np.random.default_rng(0).standard_normal((2, *shape), np.float32)
    window = Traced(graph, "window", example).transpose(0, 2, 1).astype(np.float64)
    probabilities = decoder.trace(prepare_windows(window, montage))  # type: ignore[arg-type]
    return graph.serialize(
        helper.make_tensor_value_info("window", TensorProto.FLOAT, ["batch", *shape]),
        probabilities.astype(np.float32).name,
        helper.make_tensor_value_info(
            "probabilities", TensorProto.FLOAT, ["batch", len(decoder.movements)]
        ),
    )
