"""Smoothly stretched points along the chord and away from it, for both solvers' grids."""

import numpy as np

from flutterdb.model.arrays import Floats


def chord_points(cells: int, edge: float, hinge: float) -> Floats:
    """Faces and centres in turn, with a face at the hinge. Cells at the edges are `edge` times the widest."""
    even = np.linspace(0, 1, 2001)
    middle = (even[1:] + even[:-1]) / 2
    spacing = edge + (1 - edge) * np.tanh(middle / 0.2) * np.tanh((1 - middle) / 0.2)
    x = np.concatenate([[0.0], np.cumsum(spacing)]) / spacing.sum()
    at_hinge = np.interp(hinge, x, even)
    face = round(at_hinge * cells)
    index = np.linspace(0, 1, 2 * cells + 1)
    if 2 <= face <= cells - 2:
        index = np.interp(index, [0, face / cells, 1], [0, at_hinge, 1])
    points: Floats = np.interp(index, even, x)
    points[-1] = 1.0
    return points


def outward_points(
    first: float, growth: tuple[float, float, float], extent: float, resolution: float
) -> Floats:
    """Faces and centres in turn from 0 to `extent`.

    `growth` is the logarithm of the cells' ratio nearby, the same far out, and the distance halfway between.
    """
    near, far, halfway = growth
    distance = np.concatenate([[0.0], np.geomspace(first / 100, extent, 2000)])
    middle = (distance[1:] + distance[:-1]) / 2
    spacing = first + middle * (near + (far - near) * middle / (middle + halfway))
    count = np.concatenate([[0.0], np.cumsum(np.diff(distance) / spacing)])
    cells = round(count[-1] * resolution)
    return np.asarray(np.interp(np.linspace(0, count[-1], 2 * cells + 1), count, distance))


def interpolation(new: Floats, old: Floats) -> Floats:
    """The matrix that interpolates linearly from values at `old` to values at `new`."""
    place = np.interp(new, old, np.arange(len(old)))
    return np.asarray(np.maximum(0, 1 - np.abs(place[:, None] - np.arange(len(old)))))
