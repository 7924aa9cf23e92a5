"""The stretched Cartesian grid, in chords.

Faces lie at whole values of a smooth coordinate and centres at its half values. Placed so, cells can
nearly double from one to the next and still carry an elliptic field accurately, which is what lets
about 27 rows a side reach a thousand chords.
"""

from dataclasses import dataclass

import numpy as np

from flutterdb.model.arrays import Floats

FAR = (1000.0, 1000.0)
"""How far the boundaries are from the airfoil, along x and along βy."""

_CHORD_CELLS = 80
_EDGE_SPACING = 0.16  # of the spacing at midchord
_FIRST_ROW = 0.006


@dataclass(frozen=True)
class Axis:
    faces: Floats
    centres: Floats

    @property
    def widths(self) -> Floats:
        return np.diff(self.faces)


@dataclass(frozen=True)
class Grid:
    """`y` covers the upper half plane, and the lower one is its mirror image."""

    x: Axis
    y: Axis
    chord: slice  # the columns on the airfoil

    @property
    def chord_faces(self) -> Floats:
        return self.x.faces[self.chord.start : self.chord.stop + 1]


def build_grid(mach: float, resolution: float, hinge: float, extent: tuple[float, float] = FAR) -> Grid:
    """Rows are spaced in βy, so that flows which are similar in theory are similar on the grid too."""
    chord = _chord_points(round(_CHORD_CELLS * resolution), hinge)
    ahead = _outward_points((chord[2] - chord[0]) * resolution, 0.28, extent[0], resolution)
    behind = _outward_points((chord[-1] - chord[-3]) * resolution, 0.24, extent[0], resolution)
    x = np.concatenate([-ahead[:0:-1], chord, 1 + behind[1:]])
    y = _outward_points(_FIRST_ROW, 0.28, extent[1], resolution) / np.sqrt(1 - mach**2)
    first = len(ahead) // 2
    return Grid(Axis(x[::2], x[1::2]), Axis(y[::2], y[1::2]), slice(first, first + len(chord) // 2))


def _chord_points(cells: int, hinge: float) -> Floats:
    """Faces and centres in turn, close together at both edges, with a face at the hinge."""
    even = np.linspace(0, 1, 2001)
    middle = (even[1:] + even[:-1]) / 2
    spacing = _EDGE_SPACING + (1 - _EDGE_SPACING) * np.tanh(middle / 0.2) * np.tanh((1 - middle) / 0.2)
    x = np.concatenate([[0.0], np.cumsum(spacing)]) / spacing.sum()
    at_hinge = np.interp(hinge, x, even)
    face = round(at_hinge * cells)
    index = np.linspace(0, 1, 2 * cells + 1)
    if 2 <= face <= cells - 2:
        index = np.interp(index, [0, face / cells, 1], [0, at_hinge, 1])
    points = np.interp(index, even, x)
    points[-1] = 1.0
    return points


def _outward_points(first: float, growth: float, extent: float, resolution: float) -> Floats:
    """Faces and centres in turn from 0 to `extent`. Cells grow by exp(growth) nearby, and faster far out."""
    distance = np.concatenate([[0.0], np.geomspace(first / 100, extent, 2000)])
    middle = (distance[1:] + distance[:-1]) / 2
    spacing = first + middle * (growth + (0.7 - growth) * middle / (middle + 8))
    count = np.concatenate([[0.0], np.cumsum(np.diff(distance) / spacing)])
    cells = round(count[-1] * resolution)
    return np.interp(np.linspace(0, count[-1], 2 * cells + 1), count, distance)
