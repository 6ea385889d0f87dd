"""Feature images, and the adjacency order that mixes them (after Jiang and Yin 2015)."""

from functools import cache

import numpy as np


@cache
def adjacency_order(count: int) -> tuple[int, ...]:
    """A shortest sequence of 0..count-1 in which every two are neighbours somewhere."""
    edges = [[other for other in range(count) if other != vertex] for vertex in range(count)]
    if count % 2 == 0:
        # An Euler walk allows two vertices of odd degree; pair up the others by a second edge.
        for vertex in range(1, count - 1, 2):
            edges[vertex].append(vertex + 1)
            edges[vertex + 1].append(vertex)

    trail, walk = [0], []
    while trail:
        here = trail[-1]
        if edges[here]:
            there = min(edges[here], key=lambda vertex: (vertex - here) % count)
            edges[here].remove(there)
            edges[there].remove(here)
            trail.append(there)
        else:
            walk.append(trail.pop())
    return tuple(reversed(walk))


def image_axes(image: str, channels: int, features: int) -> tuple[np.ndarray, np.ndarray]:
    """The channel of each of an image's rows, and the feature of each of its columns."""
    rows = adjacency_order(channels) if image in ("mix", "mix-channel") else range(channels)
    columns = adjacency_order(features) if image in ("mix", "mix-feature") else range(features)
    return np.array(rows), np.array(columns)


def make_images(features: np.ndarray, image: str) -> np.ndarray:
    """[window, channel, feature] to [window, row, column]. Gather per batch: images are large."""
    rows, columns = image_axes(image, *features.shape[1:])
    return np.take(np.take(features, rows, axis=1), columns, axis=2)
