"""Values on a grid of Mach number and k: a cubic spline along k, and a monotone cubic across Mach."""

import numpy as np
from scipy.interpolate import CubicSpline

from flutterdb.analysis.lookup import axis
from flutterdb.analysis.lookup.axis import ABSENT, DOUBTFUL, WALL, States
from flutterdb.model.arrays import Floats

_BLOCK = 512  # points at a time, so that their stencils stay in the cache
_HERMITE = np.array([[1.0, 0, 0, 0], [0, 1, 0, 0], [-3, -2, 3, -1], [2, 1, -2, 1]])


class Surface:
    """Interpolates values[mach, k, entry], whose nodes have states[mach, k].

    All that depends on which nodes are usable is worked out here, once for each cell of the grid.
    """

    def __init__(self, mach: Floats, k: Floats, values: Floats, states: States) -> None:
        self._mach_edges, self._k_edges = axis.cell_edges(mach), axis.cell_edges(k)
        along_k = axis.stencils(states.T)[1]
        self._knots = _knots(k, values, states, along_k).reshape(-1, values.shape[-1])

        cell = np.arange(2 * len(k) + 1)
        ends = np.clip(np.stack([(cell - 1) // 2, cell // 2], axis=1), 0, len(k) - 1)
        self._k_start, self._k_scale = axis.span(k[ends[:, [0, 0, 1, 1]]])
        width = np.diff(k[ends])
        self._hermite = _HERMITE * np.where([False, True, False, True], width, 1.0)[:, None, :]
        # At a node all four knots are its value, so that a NaN beside it is never touched.
        self._k_knots = (2 * ends[:, [0, 0, 1, 1]] + (width > 0) * np.array([0, 1, 0, 1]))[..., None]

        rows, self._states = axis.stencils(along_k.T)
        self._states[self._states == WALL] = ABSENT
        shape = (len(mach),) * 4
        codes, stencil = np.unique(np.ravel_multi_index(tuple(rows.T), shape).T, return_inverse=True)
        rows = np.stack(np.unravel_index(codes, shape), axis=1)
        self._stencil = stencil.reshape(self._states.shape)
        self._row_knots = rows[:, None, :] * 2 * len(k)
        self._mach_start, self._mach_scale = axis.span(mach[rows])
        self._weights = axis.weights(mach[rows])

    def __call__(self, mach: Floats, k: Floats) -> tuple[Floats, States]:
        """values[point, entry] and states[point]. A value means nothing unless its state is usable."""
        k_cell = self._k_edges.searchsorted(k)
        cell = self._mach_edges.searchsorted(mach), k_cell
        stencil = self._stencil[cell]
        u = (k - self._k_start[k_cell]) * self._k_scale[k_cell]
        t = (mach - self._mach_start[stencil]) * self._mach_scale[stencil]
        values = np.empty((len(k), self._knots.shape[1]))
        for first in range(0, len(k), _BLOCK):
            part = slice(first, first + _BLOCK)
            cells, rows, n = k_cell[part], stencil[part], len(u[part])
            knots = self._knots.take(self._k_knots.take(cells, 0) + self._row_knots.take(rows, 0), axis=0)
            basis = np.vander(u[part], 4, increasing=True)[:, None] @ self._hermite.take(cells, 0)
            parts = np.empty((7, n, values.shape[1]))
            at_k = (basis @ knots.reshape(n, 4, -1)).reshape(n, 4, -1)
            np.matmul(self._weights.take(rows, 0), at_k, out=parts.transpose(1, 0, 2))
            values[part] = axis.monotone(parts, t[part, None].repeat(values.shape[1], 1))
        return values, self._states[cell]

    def point(self, mach: float, k: float) -> tuple[Floats, int]:
        """The same for one point, at a third of the cost."""
        k_cell = self._k_edges.searchsorted(k)
        cell = self._mach_edges.searchsorted(mach), k_cell
        stencil = self._stencil[cell]
        u = (k - self._k_start[k_cell]) * self._k_scale[k_cell]
        knots = self._knots.take(self._k_knots[k_cell] + self._row_knots[stencil], axis=0)
        at_k = np.dot((1.0, u, u * u, u * u * u), self._hermite[k_cell]).dot(knots.reshape(4, -1))
        t = (mach - self._mach_start[stencil]) * self._mach_scale[stencil]
        return axis.monotone(self._weights[stencil].dot(at_k.reshape(4, -1)), t), self._states[cell]


def _knots(k: Floats, values: Floats, states: States, along_k: States) -> Floats:
    """Each row's splines, as their value and derivative at every k: [mach, k, 2, entry]."""
    knots = np.zeros((*states.shape, 2, values.shape[-1]))
    patterns, pattern_of = np.unique(np.where(states <= DOUBTFUL, 0, states), axis=0, return_inverse=True)
    for number, pattern in enumerate(patterns):
        rows = np.flatnonzero(pattern_of.ravel() == number)
        for run in axis.runs(along_k[1::2, rows[0]] <= DOUBTFUL):
            given = np.arange(len(k))[run][pattern[run] != ABSENT]
            data = values[rows[:, None], given]
            if len(given) > 1:
                spline = CubicSpline(k[given], np.nan_to_num(data), axis=1)
                lacking = np.where(np.isnan(data).any(axis=1), np.nan, 0.0)[:, None, None]
                knots[rows, run] = np.stack([spline(k[run]), spline(k[run], 1)], axis=2) + lacking
            knots[rows[:, None], given, 0] = data
    return knots
