"""Running trained torch layers on a NumPy array or a traced one."""

from typing import Any

import numpy as np
import torch
from torch import nn

from myofed_models.networks.autoencoder import Encoder
from myofed_models.networks.gengnet import LocallyConnected
from myofed_models.onnx_graph.operations import linear
from myofed_models.onnx_graph.tracing import Traced

# Where ONNX keeps each of torch's gates.
_GATE_ORDER = {"GRU": [1, 0, 2], "LSTM": [0, 3, 1, 2]}


def run(module: nn.Module, values: Any) -> Any:
    """The module's output in evaluation mode, in float32."""
    values = values.astype(np.float32)
    if isinstance(values, Traced):
        return _trace(module.eval(), values)
    device = next((parameter.device for parameter in module.parameters()), None)
    with torch.inference_mode():
        return module.eval()(torch.from_numpy(values).to(device)).cpu().numpy()


def _array(tensor: Any) -> np.ndarray:
    return tensor.detach().cpu().numpy()


def _trace(layer: nn.Module, values: Traced) -> Traced:
    if isinstance(layer, nn.Sequential):
        for inner in layer:
            values = _trace(inner, values)
        return values

    graph, example = values.graph, run(layer, values.example)
    match layer:
        case nn.Dropout():
            return values
        case nn.ReLU():
            return values.apply("Relu", example=example)
        case nn.ELU():
            return values.apply("Elu", example=example)
        case nn.Flatten():
            return values.apply("Flatten", example=example)
        case nn.Linear():
            return linear(values, _array(layer.weight).T, _array(layer.bias))
        case nn.Conv2d():
            kernel = graph.weight(_array(layer.weight), output_axis=0)
            bias = graph.constant(_array(layer.bias))
            return values.apply("Conv", kernel, bias, example=example, pads=[*layer.padding] * 2)
        case nn.MaxPool2d():
            size = list(np.broadcast_to(layer.kernel_size, 2))
            return values.apply("MaxPool", example=example, kernel_shape=size, strides=size)
        case nn.BatchNorm2d() | nn.BatchNorm1d():
            tensors = layer.weight, layer.bias, layer.running_mean, layer.running_var
            constants = (graph.constant(_array(tensor)) for tensor in tensors)
            return values.apply("BatchNormalization", *constants, example=example)
        case LocallyConnected():
            return _locally_connected(layer, values)
        case Encoder():
            return _encoder(layer, values)
    raise NotImplementedError(f"{type(layer).__name__} has no ONNX form.")


def _locally_connected(layer: LocallyConnected, values: Traced) -> Traced:
    _, filters, rows, columns = values.shape
    weights = _array(layer.weight)
    by_position = values.reshape(-1, filters, rows * columns).transpose(2, 0, 1)
    constant = values.graph.weight(weights, output_axis=2)
    product = by_position.apply("MatMul", constant, example=by_position.example @ weights)
    return (product + _array(layer.bias)).transpose(1, 2, 0).reshape(-1, filters, rows, columns)


def _encoder(layer: Encoder, values: Traced) -> Traced:
    graph, cell, kind = values.graph, layer.cell, layer.cell.mode
    per_step = layer.samples_per_step
    steps = values.shape[1] // per_step
    sequence = values[:, -steps * per_step :].reshape(-1, steps, per_step).transpose(1, 0, 2)

    def gates(name: str) -> np.ndarray:
        parts = np.split(_array(getattr(cell, name)), len(_GATE_ORDER[kind]))
        return np.concatenate([parts[index] for index in _GATE_ORDER[kind]])[None]

    inputs = [
        sequence.name,
        graph.weight(gates("weight_ih_l0"), output_axis=1),
        graph.weight(gates("weight_hh_l0"), output_axis=1),
        graph.constant(np.concatenate([gates("bias_ih_l0"), gates("bias_hh_l0")], axis=1)),
    ]
    options = {"linear_before_reset": 1} if kind == "GRU" else {}
    _, last = graph.node_with_outputs(kind, inputs, 2, hidden_size=cell.hidden_size, **options)
    state = Traced(graph, last, np.zeros((1, values.shape[0], cell.hidden_size), np.float32))
    return _trace(layer.to_latent, state[0])
