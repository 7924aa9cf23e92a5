"""The stored cells of one slab at one amplitude, and lookup among them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flutterdb.analysis.lookup.axis import (
    ABSENT,
    BARRIER,
    DOUBTFUL,
    END,
    FAILED,
    OK,
    STATE_OF_STATUS,
    STATUS_OF_STATE,
    States,
)
from flutterdb.analysis.lookup.flows import FlowMeasures
from flutterdb.analysis.lookup.response import LoadsAtAnyK
from flutterdb.analysis.lookup.surface import Interpolant
from flutterdb.database.layout import others
from flutterdb.model.arrays import Complexes, Floats
from flutterdb.model.doubt import has_advice
from flutterdb.model.gas import GAMMA
from flutterdb.model.modes import Basis
from flutterdb.model.trust import LABELS, Statuses

# The steady slope serves below the first k only if that k is low, and if two fits of the way down agree.
MAX_BRIDGED_K = 0.02
BRIDGE_TOLERANCE = 0.002
_CELLS = ("mach", "k", "mode")
_BRIDGE_K = np.append(0.0, np.geomspace(1e-6, MAX_BRIDGED_K, 24, endpoint=False))


class LikeCells(NamedTuple):
    """Some rows and columns of Q that have like cells."""

    rows: NDArray[np.intp]
    columns: NDArray[np.intp]
    surface: Interpolant


class Blame(NamedTuple):
    """How far off a cell is, a phrase that names it, and its reason."""

    distance: float
    cell: str
    reason: str

    @property
    def advises(self) -> bool:
        """Whether its reason says what to do. It always does if a gap is to blame, and no cell."""
        return not self.cell or has_advice(self.reason)

    def __str__(self) -> str:
        return f"{self.cell} ({self.reason})" if self.cell and self.reason else self.cell or self.reason


@dataclass(frozen=True, eq=False)
class CellGrid:
    amplitude: float
    mach: Floats
    k: Floats
    basis: Basis
    q: Complexes  # [mach, k, load, mode]
    states: States  # [mach, k, mode]
    reason: NDArray[np.object_]  # [mach, k, mode]
    error: Floats | None  # like q
    slope: Floats  # [mach, load, mode]
    shock_free_to: float  # the Mach number up to which the steady flow is known to have no shock
    flows: FlowMeasures  # [mach]
    split_at_sonic: bool
    responses: Sequence[LoadsAtAnyK]  # [mach]
    widened: dict[float, "CellGrid | None"] = field(default_factory=dict, init=False, repr=False)
    """By first k."""
    _surfaces: dict[tuple[int, bool], list[LikeCells]] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(
        cls,
        amplitude: float,
        mach: Floats,
        k: Floats,
        basis: Basis,
        arrays: Mapping[str, Any],
        split_at_sonic: bool,
        responses: Sequence[LoadsAtAnyK] = (),
        gamma: float = GAMMA,
    ) -> "CellGrid":
        """From a database's variables, at one slab and amplitude."""
        shock_free_to = -np.inf
        if "shock" in arrays:
            shock, cp = (np.isfinite(arrays[name]) for name in ("shock", "cp"))
            smooth = ~shock.any(axis=tuple(range(1, shock.ndim))) & cp.any(axis=tuple(range(1, cp.ndim)))
            shock_free_to = mach[np.logical_and.accumulate(smooth)].max(initial=-np.inf)
        return cls(
            amplitude,
            mach,
            k,
            basis,
            q=arrays["Q"],
            states=STATE_OF_STATUS[arrays["status"]],
            reason=arrays["reason"],
            error=arrays.get("error"),
            slope=arrays["slope"],
            shock_free_to=shock_free_to,
            flows=FlowMeasures.of(mach, arrays.get("cp"), gamma, (each.limit for each in responses)),
            split_at_sonic=split_at_sonic,
            responses=responses,
        )

    @property
    def status(self) -> Statuses:
        return STATUS_OF_STATE[self.states]

    @property
    def has_error(self) -> bool:
        return self.error is not None and bool(np.isfinite(self.error).any())

    @property
    def asked_modes(self) -> NDArray[np.bool_]:
        return np.asarray((self.states != ABSENT).any(axis=others(_CELLS, "mode")))

    def asked(self, dim: str) -> Floats:
        """The Mach numbers, or the k, at which any of its modes was asked for."""
        values: Floats = getattr(self, dim)[(self.states != ABSENT).any(axis=others(_CELLS, dim))]
        return values

    @cached_property
    def misfit(self) -> Floats:
        """[mode], the largest of any flow's."""
        shares = [response.misfit(self.basis) for response in self.responses]
        return np.asarray(np.max([np.zeros(len(self.basis.modes)), *shares], axis=0))

    def flows_at(self, mach: Floats) -> FlowMeasures:
        return self.flows.between(self.mach, mach)

    def at_k(self, kept: NDArray[np.bool_]) -> "CellGrid":
        arrays = {name: getattr(self, name) for name in ("q", "states", "reason", "error")}
        cells = {name: array[:, kept] for name, array in arrays.items() if array is not None}
        return replace(self, k=self.k[kept], **cells)

    def only(self, modes: tuple[str, ...]) -> "CellGrid":
        if modes == self.basis.mode_names:
            return self
        columns = [self.basis.mode_names.index(mode) for mode in modes]
        arrays = {name: getattr(self, name) for name in ("q", "states", "reason", "error", "slope")}
        kept = {name: array[..., columns] for name, array in arrays.items() if array is not None}
        return replace(self, basis=self.basis.only(modes), **kept)

    def surfaces(self, loads: int, errors: bool = False) -> list[LikeCells]:
        """The first loads of Q or of its error."""
        if (loads, errors) not in self._surfaces:
            self._surfaces[loads, errors] = list(self._like_cells(loads, errors))
        return self._surfaces[loads, errors]

    def _like_cells(self, loads: int, errors: bool) -> Iterator[LikeCells]:
        grid, judges = self._grid, self.basis.judges
        source: Floats | Complexes = grid.q
        if errors:
            source = np.nan * grid.q if grid.error is None else grid.error
        for columns in _alike(grid.states):
            values = source[:, :, :loads][..., columns].astype(complex)
            states = grid.states[..., columns[0]]
            # A shape's load is absent from the cells that were computed before the shape was added.
            lacking = np.isnan(grid.q[:, :, :loads][..., columns]) & (states <= DOUBTFUL)[..., None, None]
            lacking[:, :, :judges] = False
            for rows in _alike(np.asarray(lacking.all(axis=-1))):
                entries = np.ascontiguousarray(values[:, :, rows]).reshape(*states.shape, -1).view(float)
                own = np.where(lacking[:, :, rows[0]].all(axis=-1), ABSENT, states).astype(np.int8)
                judged = None if errors or rows[0] else (judges, len(columns))
                yield LikeCells(rows, columns, Interpolant(grid.mach, grid.k, entries, own, judged))

    def look(self, mach: Floats, k: Floats, loads: int, errors: bool = False) -> tuple[Complexes, States]:
        """values[point, load, mode] and states[point, mode]."""
        groups, modes = self.surfaces(loads, errors), len(self.basis.modes)
        if len(groups) == 1:
            found, state = groups[0].surface(mach, k)
            return found.view(complex).reshape(len(k), loads, modes), state[:, None].repeat(modes, axis=1)
        values, states = np.empty((len(k), loads, modes), dtype=complex), np.zeros((len(k), modes), np.int8)
        for rows, columns, surface in groups:
            found, state = surface(mach, k)
            if rows[0]:  # such a load is NaN where it is not known, and the others are still served
                found[state > DOUBTFUL], state[state > DOUBTFUL] = np.nan, OK
                state = np.maximum(state, states[:, columns[0]])
            values[:, rows[:, None], columns] = found.view(complex).reshape(len(k), len(rows), len(columns))
            states[:, columns] = state[:, None]
        return values, states

    def nearest(self, state: int, mach: float, k: float, modes: ArrayLike = True) -> Blame | None:
        """The cause of a point's state: a gap around it, or else these modes' nearest cell in that state."""
        if state == DOUBTFUL:
            for group in self.surfaces(len(self.basis.loads)):
                if gap := group.surface.gap(mach, k):
                    return Blame(0.0, "", gap)
        grid = self._with_sonic_gap()
        i, j, m = np.nonzero((grid.states == state) & modes)
        if not len(i):
            return None
        distance = np.abs(grid.mach[i] - mach) + 1e-6 * np.abs(grid.k[j] - k)
        best = np.argmin(distance)
        i, j, m = i[best], j[best], m[best]
        place = f"Mach {grid.mach[i]:g}, k {grid.k[j]:g}"
        if self.amplitude:
            place += f", {self.amplitude:g}°"
        cell = f"{self.basis.mode_names[m]} at {place} is {LABELS[STATUS_OF_STATE[state]]}"
        return Blame(distance[best], cell, grid.reason[i, j, m])

    @cached_property
    def _grid(self) -> "CellGrid":
        return self._filled_in()._down_to_steady()._with_sonic_gap()

    def _with_sonic_gap(self) -> "CellGrid":
        if not (self.split_at_sonic and self.mach[0] < 1 < self.mach[-1]):
            return self
        grid = self.spread(np.union1d(self.mach, [1.0]), self.k)
        grid.states[grid.mach == 1] = FAILED
        grid.reason[grid.mach == 1] = "linear theory does not hold across Mach 1"
        return grid

    def spread(self, mach: Floats, k: Floats) -> "CellGrid":
        """A copy on a grid with more nodes, which are absent."""
        old = np.ix_(mach.searchsorted(self.mach), k.searchsorted(self.k))
        arrays = {}
        for name, blank in [("q", np.nan), ("error", np.nan), ("states", ABSENT), ("reason", "")]:
            if (values := getattr(self, name)) is not None:
                arrays[name] = np.full((len(mach), len(k), *values.shape[2:]), blank, dtype=values.dtype)
                arrays[name][old] = values
        return replace(self, mach=mach, k=k, **arrays)  # type: ignore[arg-type]

    def _filled_in(self) -> "CellGrid":
        """Add directly computed nodes between usable ones that are too far apart."""
        additions = []
        for i, response in enumerate(self.responses):
            for columns in _alike(self.states[i]):
                states = self.states[i, :, columns[0]]
                given = np.flatnonzero(states != ABSENT)
                usable = np.flatnonzero(np.maximum(states[given[:-1]], states[given[1:]]) <= DOUBTFUL)
                k = response.between(self.k[given[usable]], self.k[given[usable + 1]])
                if len(k):
                    check = given[usable[0] + 1]  # the stored values must have come the same way
                    basis = self.basis.only(self.basis.mode_names[m] for m in columns)
                    q = response.q(np.append(self.k[check], k), basis)
                    stored = self.q[i, check][:, columns]
                    if np.allclose(q[0], stored, rtol=1e-4, equal_nan=True):
                        additions += [(i, m, given, k, q[1:, :, n]) for n, m in enumerate(columns)]
        if not additions:
            return self
        grid = self.spread(self.mach, np.unique(np.concatenate([self.k, *(each[3] for each in additions)])))
        for i, m, given, k, q in additions:
            at, after = grid.k.searchsorted(k), self.k[given].searchsorted(k)
            ends = given[after - 1], given[after]
            grid.q[i, at, :, m] = q
            grid.states[i, at, m] = np.maximum(*(self.states[i, end, m] for end in ends))
            if grid.error is not None and self.error is not None:
                sizes = self.error[i, given, :, m].T
                grid.error[i, at, :, m] = np.transpose([np.interp(k, self.k[given], size) for size in sizes])
        return grid

    def _down_to_steady(self) -> "CellGrid":
        """Add the slopes at k = 0 and, where it can be trusted, the way from them to the first k."""
        if self.amplitude or np.isnan(self.slope).all():
            return self
        clear = np.abs(_BRIDGE_K[:, None] - self.k).min(axis=1) >= 0.05 * _BRIDGE_K
        grid = self.spread(self.mach, np.union1d(self.k, _BRIDGE_K[clear]))
        for i, m in np.ndindex(len(self.mach), len(self.basis.modes)):
            states, q, slope = grid.states[i, :, m], grid.q[i, :, :, m], self.slope[i, :, m]
            given = np.flatnonzero((states != ABSENT) & (grid.k > 0))[:3]
            if not len(given):
                continue
            below, first = slice(1, given[0]), states[given[0]]
            lacking = first if first > DOUBTFUL else BARRIER
            way = self._bridge(i, m, grid.k[given], q[given], grid.k[below])
            if way is not None and (states[given] <= DOUBTFUL).all():
                q[below], states[below] = way, first
            elif states[0] == ABSENT and given[0] > 1:
                # A Mach number that is used at the lowest stored k must not be stepped over below it.
                states[1] = lacking if grid.k[given[0]] == self.k[self.k > 0][0] else END
            if states[0] == ABSENT:
                q[0], states[0] = slope, lacking if np.isnan(slope).all() else first
            if grid.error is not None:  # a translation's load, and so its error, falls with k
                share = (grid.k[: given[0], None] / grid.k[given[0]]) ** self.basis.modes[m].motion.rate_order
                unknown = grid.error[i, : given[0], :, m]
                np.copyto(unknown, share * grid.error[i, given[0], :, m], where=np.isnan(unknown))
        return grid

    def _bridge(self, row: int, mode: int, k: Floats, q: Complexes, at: Floats) -> Complexes | None:
        """Q = slope + k (a + b ln k) through two of three nodes; None if the third disagrees.

        A translation is fitted as Q / ik, which tends to a multiple of the slope in pitch.
        """
        rate, main = self.basis.modes[mode].motion.rate_order, self.basis.main
        like = self.basis.like_rate(mode) if rate else (mode, 1.0)
        if len(k) < 3 or k[0] > MAX_BRIDGED_K or like is None:
            return None
        slope = self.slope[row, :, like[0]] * like[1] * 2**rate
        growth = (q / (1j * k[:, None]) ** rate - slope) / k[:, None]
        b = np.diff(growth, axis=0) / np.diff(np.log(k))[:, None]
        # The next term, c k², makes the two values of b differ, and is missed by at most c k₀² / 6.
        c = (b[1] - b[0]) / np.diff(np.diff(k) / np.diff(np.log(k)))
        miss = np.abs(c) * k[0] * k[1] / 6
        if not np.max(miss[main]) <= BRIDGE_TOLERANCE * np.max(np.abs(slope[main])):
            return None
        way = slope + at[:, None] * (growth[0] + b[0] * np.log(at / k[0])[:, None])
        return np.asarray(way * (1j * at[:, None]) ** rate)


def _alike(values: NDArray[Any]) -> list[NDArray[np.intp]]:
    """The sets of positions along the last dimension, modes or loads, at which the values are the same."""
    sets: dict[bytes, list[int]] = {}
    for n, each in enumerate(np.moveaxis(values, -1, 0)):
        sets.setdefault(each.tobytes(), []).append(n)
    return [np.array(positions) for positions in sets.values()]
