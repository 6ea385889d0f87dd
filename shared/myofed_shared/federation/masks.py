"""Masks for secure aggregation. Flower's own come from a 32-bit seed, which can be searched."""

import hashlib
import math
from collections.abc import Sequence

import numpy as np

from myofed_shared.federation.contribution import MODULUS


def strong_masks(seed: bytes, modulus: int, shapes: Sequence[tuple[int, ...]]) -> list[np.ndarray]:
    """Uniform uint32 arrays from SHAKE-256 of the whole seed."""
    if modulus != MODULUS:
        raise ValueError(f"masks are made modulo 2**32, not {modulus}")
    ends = np.cumsum([math.prod(shape) for shape in shapes])
    stream = np.frombuffer(hashlib.shake_256(b"myofed mask" + seed).digest(4 * ends[-1]), "<u4")
    parts = np.split(stream, ends[:-1])
    return [part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)]
