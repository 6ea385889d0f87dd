"""Adam and SGD by torch's own update functions.

The classes in `torch.optim` take the same steps, but the first one made imports torch's compiler,
which takes about as long as importing torch.
"""

from collections.abc import Iterable

import torch
from torch.optim.adam import adam
from torch.optim.sgd import sgd


class AdamOptimizer:
    """With a `weight_decay` it is AdamW."""

    def __init__(
        self,
        parameters: Iterable[torch.Tensor],
        rate: float,
        weight_decay: float = 0.0,
        fused: bool | None = None,
    ) -> None:
        self.rate, self._weight_decay, self._fused = rate, weight_decay, fused
        self._parameters = list(parameters)
        self._means = [torch.zeros_like(each) for each in self._parameters]
        self._squares = [torch.zeros_like(each) for each in self._parameters]
        self._counts = [
            torch.zeros((), device=each.device if fused else "cpu") for each in self._parameters
        ]

    @torch.no_grad()
    def step(self, rate: float) -> None:
        slopes = _slopes(self._parameters)
        parameters, means, squares, counts = (
            [values[place] for place in slopes]
            for values in (self._parameters, self._means, self._squares, self._counts)
        )
        adam(
            parameters,
            list(slopes.values()),
            means,
            squares,
            [],
            counts,
            fused=self._fused,
            decoupled_weight_decay=bool(self._weight_decay),
            amsgrad=False,
            beta1=0.9,
            beta2=0.999,
            lr=rate,
            weight_decay=self._weight_decay,
            eps=1e-8,
            maximize=False,
        )


class SgdOptimizer:
    def __init__(self, parameters: Iterable[torch.Tensor], rate: float, momentum: float) -> None:
        self.rate, self._momentum = rate, momentum
        self._parameters = list(parameters)
        self._velocities = [torch.zeros_like(each) for each in self._parameters]

    @torch.no_grad()
    def step(self, rate: float) -> None:
        slopes = _slopes(self._parameters)
        sgd(
            [self._parameters[place] for place in slopes],
            list(slopes.values()),
            [self._velocities[place] for place in slopes],
            weight_decay=0.0,
            momentum=self._momentum,
            lr=rate,
            dampening=0.0,
            nesterov=False,
            maximize=False,
        )


Optimizer = AdamOptimizer | SgdOptimizer


def _slopes(parameters: list[torch.Tensor]) -> dict[int, torch.Tensor]:
    """The gradient of each parameter that has one, by its place."""
    return {place: each.grad for place, each in enumerate(parameters) if each.grad is not None}
