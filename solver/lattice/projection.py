"""Any structure's forces from a lattice's flow, with no flow solved.

As in Nastran, each box moves rigidly, with the height and the slope that a mode has at its centre.
"""

from functools import cached_property, lru_cache

import numpy as np
from scipy import sparse
from scipy.interpolate import CubicSpline, make_interp_spline

from flutterdb.model.airframe import Airframe
from flutterdb.model.arrays import Complexes, Floats
from flutterdb.model.doubt import Advice, Doubt, Doubts, raised
from flutterdb.model.modes import Basis
from flutterdb.model.motion import Motion
from flutterdb.model.planform import Strips
from flutterdb.model.reduced import LatticeFlow
from flutterdb.solver.projection import MOST_MISFIT, NOT_HELD, share_in_forces

TOO_LONG = Doubt("long-boxes", "the boxes are too long for this k", Advice.SHORTER_BOXES)

_LOADS, _UPWASH = 0, 1  # the two sets of shapes
_SAFETY = 1.25  # Roache's factor on an error that two lattices give


def spread(first: Floats, shapes: Floats) -> sparse.csr_array:
    """[box, shape], from one side's shapes[box, slot]."""
    boxes, slots = np.nonzero(shapes)
    return sparse.csr_array((shapes[boxes, slots].astype(float), (boxes, first[boxes].astype(int) + slots)))


class LatticeProjection:
    """The modes and loads of a `basis` of the `body` whose flow this is."""

    def __init__(self, flow: LatticeFlow, body: Airframe, basis: Basis) -> None:
        self._flow, self._basis, self._semichord = flow, basis, body.semichord
        self._shapes = [spread(flow.first, side) for side in flow.shapes]
        boxes, quarters = _strips(flow.centres.tobytes(), flow.normals.tobytes()), flow.lengths / 4
        self._gusts = np.array([mode.motion.travels for mode in basis.modes], bool)
        heights, self._slopes = np.zeros((2, len(basis.modes), len(quarters)))
        for m, mode in enumerate(basis.modes):
            if isinstance(mode.motion, Motion):
                heights[m], self._slopes[m] = _on_boxes(mode.motion, boxes)
        self._at_doublets = heights - quarters * self._slopes
        self._at_controls = heights + quarters * self._slopes
        self._delays = (flow.centres[:, 0] + quarters - body.front) / body.semichord
        heights, slopes = np.stack(
            [load.factor * _on_boxes(load.weight, boxes) for load in basis.loads], axis=1
        )
        work = self._fitted(_LOADS, heights - quarters * slopes)
        self._forces = CubicSpline(flow.k, work.astype(np.float32) @ flow.forces)

    def q(self, k: Floats) -> Complexes:
        """[k, load, mode]."""
        by_value = self._fitted(_UPWASH, self._slopes)
        by_rate = self._fitted(_UPWASH, self._at_controls) / self._semichord
        amounts = by_value.T + 1j * k[:, None, None] * by_rate.T
        if self._gusts.any():
            amounts[..., self._gusts] = self._fitted(_UPWASH, self._gust(k))[..., None]
        return np.asarray(self._forces(k) @ amounts)

    @cached_property
    def misfit(self) -> Floats:
        """[mode]: the share by which its forces may be off, for what the shapes leave of it."""
        upwash = self._slopes + 1j * self._at_controls / self._semichord
        upwash[self._gusts] = self._gust(np.array([min(self._flow.k_limit, 1.0)]))
        return share_in_forces(np.hypot(self._left(_LOADS, self._at_doublets), self._left(_UPWASH, upwash)))

    def doubts(self, mode: str) -> Doubts:
        misfit, flow = self.misfit[self._basis.mode_names.index(mode)], self._flow
        return (*flow.doubts, TOO_LONG.beyond(flow.k_limit), *raised({NOT_HELD: misfit > MOST_MISFIT}))

    def _gust(self, k: Floats) -> Complexes:
        """Its upwash[k, box]."""
        return np.asarray(-self._flow.normals[:, 2] * np.exp(-1j * np.outer(k, self._delays)))

    def _fitted(self, side: int, values: np.ndarray) -> np.ndarray:
        """From [..., box] to [..., shape]."""
        return np.asarray((values * self._flow.weights[side]) @ self._shapes[side])

    def _left(self, side: int, values: np.ndarray) -> Floats:
        left, weights = values - self._fitted(side, values) @ self._shapes[side].T, self._flow.weights[side]
        return np.asarray(np.sqrt(np.abs(left) ** 2 @ weights / (np.abs(values) ** 2 @ weights + 1e-300)))


def box_error(flow: LatticeFlow, twin: LatticeFlow, body: Airframe, basis: Basis, k: Floats) -> Complexes:
    """The excess in Q[k, load, mode], of the first order in the boxes' size. The twin has only some k."""
    own, other = (LatticeProjection(each, body, basis).q(twin.k) for each in (flow, twin))
    excess = _SAFETY * (own - other) / (1 - np.sqrt(len(flow.lengths) / len(twin.lengths)))
    return np.asarray(make_interp_spline(twin.k, excess, k=1)(np.minimum(k, twin.k[-1])))


def _on_boxes(motion: Motion, boxes: Strips) -> Floats:
    """[height or slope, box]."""
    return np.array([motion.heights(boxes)[:, 0], motion.slopes(boxes)[:, 0]])


@lru_cache(maxsize=4)
def _strips(*packed: bytes) -> Strips:
    """A strip of one point for each box. All Mach numbers share them, and so a spline's work."""
    centres, normals = (np.frombuffer(each).reshape(-1, 3) for each in packed)
    ones = np.ones(len(centres))
    return Strips(
        np.array([0.5]), centres[:, None], normals, centres[:, 0], ones, 0 * ones, np.outer(ones, [0, 1])
    )
