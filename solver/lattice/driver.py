"""A deck's boxes at one Mach number: their forces on their shapes, at as many k as a spline needs.

A twin lattice, with twice or half as many divisions each way, estimates the error of the boxes. With under
about six strips on a panel, that estimate may be 40% too small.
"""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise, permutations

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import LinAlgError, LinAlgWarning, solve

from flutterdb.model.airframe import ANTISYMMETRIC, SYMMETRIC, Airframe
from flutterdb.model.arrays import Floats, Indices
from flutterdb.model.doubt import Advice, Doubt, Doubts, raised
from flutterdb.model.lattice import Panel
from flutterdb.model.reduced import LatticeFlow
from flutterdb.solver.lattice.boxes import Boxes
from flutterdb.solver.lattice.influence import Matrices, influence
from flutterdb.solver.lattice.projection import spread
from flutterdb.solver.lattice.shapes import shapes_of
from flutterdb.solver.method import FlowError

MISALIGNED = Doubt(
    "misaligned",
    "a panel lies in the plane of another's wake, and their strips do not line up",
    Advice.ALIGNED_STRIPS,
)
RIPPLED = Doubt("rippled", "the lattice's loads change too quickly with k to be followed")
_SINGULAR = "the lattice's equations are singular; do two of its panels overlap?"

_LONGEST = 0.08  # of the wavelength U / f: the usual rule for a box
_MOST_TURN = 60.0  # radians of a gust's wave along the whole aircraft, up to which it is solved
_FIRST_NODES, _MOST_NODES = 11, 64
_AIM = 0.01  # by which a spline may miss a new node; with that node, it misses about a tenth as much
_FEW_BOXES = 250
_TWIN_NODES = np.array([0, 0.04, 0.15, 0.45, 1])  # shares of the highest k
_MOST_BYTES = 400_000_000  # of matrices at once
_IMAGES = {SYMMETRIC: 1, ANTISYMMETRIC: -1}
_OFF_CENTRE, _NEARLY_COPLANAR = 0.5, 0.5  # half widths


def lattice_flow(body: Airframe, panels: list[Panel], mach: float, highest_k: float) -> LatticeFlow:
    """It reaches `highest_k`, and as far as the boxes resolve."""
    lattice = _Lattice(body, panels, mach)
    k, found, rough = _sampled(lattice.forces, max(lattice.k_limit, highest_k), *lattice.judges())
    doubts = raised({MISALIGNED: _is_misaligned(panels), RIPPLED.beyond(rough): np.isfinite(rough)})
    return lattice.flow(k, found, doubts)


def twin_flow(body: Airframe, panels: list[Panel], own: LatticeFlow) -> LatticeFlow:
    """The same at a few k, on other boxes."""
    lattice = _Lattice(body, twin_panels(panels), own.mach)
    k = own.k[-1] * _TWIN_NODES
    return lattice.flow(k, lattice.forces(k), ())


def twin_panels(panels: list[Panel]) -> list[Panel]:
    """With boxes twice as large or, where so few would say little or none can be joined, half as large."""
    boxes, larger = sum(panel.boxes for panel in panels), [_doubled(panel) for panel in panels]
    if boxes <= _FEW_BOXES or sum(panel.boxes for panel in larger) == boxes:
        return [_halved(panel) for panel in panels]
    return larger


class _Lattice:
    """Some boxes at one Mach number, with their shapes."""

    def __init__(self, body: Airframe, panels: list[Panel], mach: float) -> None:
        self._body, self._panels, self._mach = body, panels, float(mach)
        self._shapes, self._boxes = shapes_of(panels), Boxes.of(panels)
        self._centres = np.concatenate([panel.centres for panel in panels])
        self._loads, self._upwash = (spread(self._shapes.first, side) for side in self._shapes.shapes)

    @property
    def k_limit(self) -> float:
        boxes = self._boxes
        length = np.ptp(np.append(boxes.lines, boxes.controls))
        wavenumber = min(2 * np.pi * _LONGEST / boxes.chords.max(), _MOST_TURN / length)
        return float(self._body.semichord * wavenumber)

    def forces(self, k: Floats) -> Matrices:
        """[k, load's shape, upwash's shape]. Each interference group is solved by itself."""
        areas = self._boxes.chords * self._boxes.of_each(2 * self._boxes.half_widths)
        groups = np.concatenate([np.full(panel.boxes, panel.group) for panel in self._panels])
        rates, image = k / self._body.semichord, _IMAGES.get(self._body.symmetry, 0)
        found = np.zeros((len(k), self._loads.shape[1], self._upwash.shape[1]), np.complex64)
        for group in np.unique(groups):
            own, boxes = groups == group, Boxes.of([panel for panel in self._panels if panel.group == group])
            work = (self._loads[own].T * areas[own]).tocsr().astype(np.float32)
            right = self._upwash[own].toarray().astype(np.complex64)
            for n, matrix in enumerate(_matrices(boxes, self._mach, rates, image)):
                pressures = np.ascontiguousarray(_solved(matrix, right), np.complex64)
                found[n] += (work @ pressures.view(np.float32)).view(np.complex64)  # far quicker as reals
        return found

    def judges(self) -> tuple[Floats, Floats]:
        """[shape, field] for the loads and for the upwash: 1 and x on each patch."""
        first, (of_loads, of_upwash) = self._shapes.first, self._shapes.weights
        inside, x = first[:, None] == np.unique(first), self._centres[:, 0]
        slopes = np.where(inside, x[:, None] - x @ inside / inside.sum(axis=0), 0.0)
        fields = np.hstack([inside, slopes / self._body.semichord])
        return self._loads.T @ (of_loads[:, None] * fields), self._upwash.T @ (of_upwash[:, None] * fields)

    def flow(self, k: Floats, forces: Matrices, doubts: Doubts) -> LatticeFlow:
        boxes, (first, shapes, weights) = self._boxes, self._shapes
        normals = boxes.of_each(np.pad(boxes.normals, ((0, 0), (1, 0))))
        geometry = self._centres, normals, boxes.chords
        basis = first, shapes.astype(np.float32), weights
        return LatticeFlow(self._mach, self.k_limit, k, forces, *geometry, *basis, doubts)


def _halved(panel: Panel) -> Panel:
    spans, chords = (np.union1d(each, (each[1:] + each[:-1]) / 2) for each in (panel.spans, panel.chords))
    return replace(panel, spans=spans, chords=chords, patches=panel.patches.repeat(2, 0).repeat(2, 1))


def _doubled(panel: Panel) -> Panel:
    """With every other division, and those at which one spline gives way to another."""

    def kept(axis: int) -> Indices:
        count = panel.shape[axis]
        breaks = 1 + np.flatnonzero(np.diff(panel.patches, axis=axis).any(axis=1 - axis))
        ends = np.concatenate([[0], breaks, [count]])
        return np.append(np.concatenate([np.arange(a, b, 2) for a, b in pairwise(ends)]), count)

    spans, chords = kept(0), kept(1)
    patches = panel.patches[np.ix_(spans[:-1], chords[:-1])]
    return replace(panel, spans=panel.spans[spans], chords=panel.chords[chords], patches=patches)


def _matrices(boxes: Boxes, mach: float, rates: Floats, image: int) -> Iterator[Matrices]:
    together = max(1, _MOST_BYTES // (8 * len(boxes.chords) ** 2))
    for first in range(0, len(rates), together):
        yield from influence(boxes, mach, rates[first : first + together], image)


def _solved(matrix: Matrices, right: Matrices) -> Matrices:
    try:
        with warnings.catch_warnings(action="error", category=LinAlgWarning):
            return np.asarray(solve(matrix, right, assume_a="general"))
    except (LinAlgError, LinAlgWarning, ValueError):
        raise FlowError(_SINGULAR) from None


def _sampled(
    forces: Callable[[Floats], Matrices], top: float, loads: Floats, upwash: Floats
) -> tuple[Floats, Matrices, float]:
    """The k, the forces there, and the k above which a spline still misses them; infinity if it does not."""
    k = top * np.linspace(0, 1, _FIRST_NODES) ** 2
    found, new = forces(k), (k[1:] + k[:-1]) / 2
    while 0 < len(new) <= _MOST_NODES - len(k):
        more, spline = forces(new), CubicSpline(k, loads.T @ found @ upwash)
        judged = loads.T @ more @ upwash
        misses = np.linalg.norm(spline(new) - judged, axis=1) > _AIM * np.linalg.norm(judged, axis=1)
        order = np.argsort(np.append(k, new))
        k, found = np.append(k, new)[order], np.concatenate([found, more])[order]
        missed = new[misses.any(axis=1)]
        wide = np.isin(k[:-1], missed) | np.isin(k[1:], missed)
        new = ((k[1:] + k[:-1]) / 2)[wide][: max(_MOST_NODES - len(k), 1)]
    return k, found, float(k[k < new[0]][-1]) if len(new) else np.inf


def _is_misaligned(panels: list[Panel]) -> bool:
    """Whether a control point lies near a vortex that another panel of its group sheds."""
    for behind, ahead in permutations(panels, 2):
        if behind.group != ahead.group or behind.planform.ends[1] <= ahead.planform.ends[0]:
            continue
        ours, theirs = Boxes.of([behind]), Boxes.of([ahead])
        offsets = (ours.middles[:, None] - theirs.middles) / theirs.half_widths[:, None]
        y, z = (np.abs(np.sum(offsets * each, axis=-1)) for each in (theirs.directions, theirs.normals))
        parallel = abs(ours.normals[0] @ theirs.normals[0]) > 0.99
        if parallel and np.any((z < _NEARLY_COPLANAR) & (y > _OFF_CENTRE) & (y < 1)):
            return True
    return False
