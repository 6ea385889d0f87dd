"""GengNet (after Geng et al. 2016)."""

from collections import OrderedDict

import torch
from torch import nn


class LocallyConnected(nn.Module):
    """A 1×1 layer whose weights are not shared between positions."""

    def __init__(self, filters: int, rows: int, columns: int) -> None:
        super().__init__()
        bound = filters**-0.5
        self.weight = nn.Parameter(
            torch.empty(rows * columns, filters, filters).uniform_(-bound, bound)
        )
        self.bias = nn.Parameter(torch.zeros(rows * columns, 1, filters))

    def forward(self, images: torch.Tensor) -> torch.Tensor:
        """[batch, filter, row, column], in and out."""
        batch, filters, rows, columns = images.shape
        by_position = images.permute(2, 3, 0, 1).reshape(rows * columns, batch, filters)
        mixed = torch.baddbmm(self.bias, by_position.contiguous(), self.weight)
        # Filters last in memory, where batch normalization is fastest.
        by_image = mixed.transpose(0, 1).contiguous()
        return by_image.view(batch, rows, columns, filters).permute(0, 3, 1, 2)


def gengnet_trunk(
    planes: int,
    rows: int,
    columns: int,
    filters: int = 64,
    dense: tuple[int, ...] = (512, 512, 128),
) -> nn.Sequential:
    """[batch, plane, row, column] to [batch, dense[-1]]. The defaults are the published sizes."""
    layers: list[nn.Module] = []
    for inputs in (planes, filters):
        # An axis that is down to one value is left as it is, so that small images work.
        pool = (min(2, rows), min(2, columns))
        rows, columns = rows // pool[0], columns // pool[1]
        layers += [nn.Conv2d(inputs, filters, 3, padding=1), nn.BatchNorm2d(filters)]
        # ReLU and max-pooling commute, and this order has a quarter of the ReLU's work.
        layers += [nn.MaxPool2d(pool), nn.ReLU()]
    for _ in range(2):
        layers += [LocallyConnected(filters, rows, columns), nn.BatchNorm2d(filters), nn.ReLU()]
    layers.append(nn.Flatten())
    for inputs, outputs in zip((filters * rows * columns, *dense), dense, strict=False):
        layers += [nn.Linear(inputs, outputs), nn.ReLU()]
    return nn.Sequential(*layers)


def gengnet(rows: int, columns: int, movements: int) -> nn.Sequential:
    """The published network, up to the scores that its softmax takes."""
    trunk = gengnet_trunk(1, rows, columns)
    return nn.Sequential(OrderedDict(trunk=trunk, head=nn.Linear(128, movements)))


def compact_gengnet(rows: int, columns: int, movements: int) -> nn.Sequential:
    """GengNet cut down for few repetitions: [batch, column, row, 1] to scores.

    Its kernel spans three rows and every column, and nothing is pooled: neighbouring rows are
    different pairs of channels, so pooling them loses which muscles worked.
    """
    filters, dense = 24, 128
    trunk = nn.Sequential(
        nn.Conv2d(columns, filters, (3, 1), padding=(1, 0)),
        nn.BatchNorm2d(filters),
        nn.ReLU(),
        LocallyConnected(filters, rows, 1),
        nn.BatchNorm2d(filters),
        nn.ReLU(),
        nn.Flatten(),
        nn.Linear(filters * rows, dense),
        nn.ReLU(),
    )
    return nn.Sequential(OrderedDict(trunk=trunk, head=nn.Linear(dense, movements)))
