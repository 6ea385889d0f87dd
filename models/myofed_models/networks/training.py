"""The training loop that all networks share."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from myofed_models.networks.optimizers import Optimizer
from myofed_shared.movements import find_movement

Weights = dict[str, np.ndarray]


def compute_device() -> torch.device:
    return torch.accelerator.current_accelerator(check_available=True) or torch.device("cpu")


def tensor(values: np.ndarray) -> torch.Tensor:
    dtype = torch.float32 if values.dtype.kind == "f" else None
    return torch.as_tensor(values, dtype=dtype).to(compute_device())


@contextmanager
def seeded(seed: int) -> Iterator[np.random.Generator]:
    """Seed torch for the block only, and give a NumPy generator to match."""
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(int(seed))
        yield np.random.default_rng(seed)


def mixed_precision() -> torch.autocast:
    """bfloat16 on a processor that has it, where convolutions train nearly twice as fast."""
    native = compute_device().type == "cpu" and torch.cpu._is_avx512_bf16_supported()
    return torch.autocast("cpu", torch.bfloat16, enabled=native)


def optimize(
    network: nn.Module,
    optimizer: Optimizer,
    batch_loss: Callable[[], torch.Tensor],
    steps: int,
    proximal_mu: float = 0.0,
    anneal: bool = False,
) -> float:
    """Train in place, and give the loss from before.

    `proximal_mu` is FedProx's pull toward the starting weights; `anneal` ends at rate zero.
    """
    network.eval()
    with torch.no_grad():
        loss_before = float(batch_loss())
    parameters = list(network.parameters())
    anchors = [parameter.detach().clone() for parameter in parameters] if proximal_mu else []
    network.train()
    for step in range(steps):
        network.zero_grad()
        batch_loss().backward()
        for parameter, anchor in zip(parameters, anchors, strict=False):
            if parameter.grad is not None:
                parameter.grad.add_(parameter.detach() - anchor, alpha=proximal_mu)
        optimizer.step(optimizer.rate * (min(1.0, 2 * (1 - step / steps)) if anneal else 1.0))
    network.eval()
    return loss_before


def balanced_batches(
    labels: np.ndarray, size: int, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """Endless indices in which movements are equally likely, however long each was recorded."""
    order = np.argsort(labels, kind="stable")
    _, firsts, counts = np.unique(labels[order], return_index=True, return_counts=True)
    while True:
        movements = rng.integers(len(counts), size=size)
        yield order[firsts[movements] + rng.integers(counts[movements])]


def loss_among(
    scores: torch.Tensor, labels: np.ndarray, present: np.ndarray, smoothing: float = 0.0
) -> torch.Tensor:
    """Cross-entropy over the sorted `present` labels alone, so that no other is unlearnt."""
    among = scores.float()[:, tensor(present)]
    targets = tensor(np.searchsorted(present, labels))
    return functional.cross_entropy(among, targets, label_smoothing=smoothing)


def weights_of(network: nn.Module, prefix: str = "") -> Weights:
    """Float state only: batch counters mean nothing once averaged."""
    return {
        prefix + name: value.detach().cpu().numpy().copy()
        for name, value in network.state_dict().items()
        if value.is_floating_point()
    }


def load_weights(network: nn.Module, weights: Weights, prefix: str = "") -> None:
    for name, value in network.state_dict().items():
        if value.is_floating_point():
            value.copy_(torch.tensor(weights[prefix + name]))
        if name.endswith("running_var"):
            value.abs_()  # Privacy noise can push a variance below zero.


def head_for(head: nn.Linear, known: Sequence[str], wanted: Sequence[str]) -> nn.Linear:
    """An output layer for `wanted` that keeps what `head` has learnt of them."""
    new = nn.Linear(head.in_features, len(wanted), device=head.weight.device)
    with torch.no_grad():
        for row, movement in enumerate(wanted):
            if (name := find_movement(movement, known)) is not None:
                new.weight[row] = head.weight[known.index(name)]
                new.bias[row] = head.bias[known.index(name)]
    return new
