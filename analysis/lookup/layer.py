"""The stored cells of one airfoil, incidence and amplitude, and lookup among them."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from flutterdb.analysis.lookup.axis import ABSENT, DOUBTFUL, EDGE, FAILED, STATE_NAMES, WALL, States
from flutterdb.analysis.lookup.direct import Direct
from flutterdb.analysis.lookup.surface import Surface
from flutterdb.model.arrays import Complexes, Floats

# The steady slope serves below the first k only if that k is low, and if two fits of the way down agree.
MAX_BRIDGED_K = 0.02
BRIDGE_TOLERANCE = 0.002
_BRIDGE_K = np.append(0.0, np.geomspace(1e-6, MAX_BRIDGED_K, 24, endpoint=False))

Groups = list[tuple[NDArray[np.intp], Surface]]


@dataclass(frozen=True, eq=False)
class Layer:
    amplitude: float
    mach: Floats
    k: Floats
    modes: tuple[str, ...]
    q: Complexes  # [mach, k, load, mode]
    states: States  # [mach, k, mode]
    reason: NDArray[np.object_]  # [mach, k, mode]
    error: Floats | None = None  # like q
    slope: Floats | None = None  # [mach, load, mode]
    split_at_sonic: bool = False
    direct: tuple[Direct, ...] = ()  # [mach]
    _surfaces: dict[tuple[str, int], Groups] = field(default_factory=dict, init=False, repr=False)

    def only(self, modes: tuple[str, ...]) -> "Layer":
        if modes == self.modes:
            return self
        columns = [self.modes.index(mode) for mode in modes]
        arrays = {name: getattr(self, name) for name in ("q", "states", "reason", "error", "slope")}
        return replace(self, modes=modes, **{n: a[..., columns] for n, a in arrays.items() if a is not None})

    def surfaces(self, name: str, loads: int) -> Groups:
        """The first loads of "q" or "error", with one surface for each set of modes that have like cells."""
        if (name, loads) not in self._surfaces:
            grid = self._grid
            values = getattr(grid, name)[:, :, :loads].astype(complex)
            groups = []
            for columns in _alike(grid.states):
                entries = np.ascontiguousarray(values[..., columns]).reshape(*values.shape[:2], -1)
                states, modes = grid.states[..., columns[0]], len(columns) if name == "q" else 0
                groups.append((columns, Surface(grid.mach, grid.k, entries.view(float), states, modes)))
            self._surfaces[name, loads] = groups
        return self._surfaces[name, loads]

    def look(self, name: str, loads: int, mach: Floats, k: Floats) -> tuple[Complexes, States]:
        """values[point, load, mode] and states[point, mode]."""
        groups = self.surfaces(name, loads)
        values = np.empty((len(k), loads, len(self.modes)), dtype=complex)
        states = np.empty((len(k), len(self.modes)), dtype=np.int8)
        for columns, surface in groups:
            found, state = surface(mach, k)
            part = found.view(complex).reshape(len(k), loads, len(columns))
            if len(groups) == 1:
                return part, state[:, None].repeat(len(columns), axis=1)
            values[..., columns], states[:, columns] = part, state[:, None]
        return values, states

    def nearest(self, state: int, mach: float, k: float) -> tuple[float, str, str]:
        """How far off the nearest cell in that state is, a phrase that names it, and its reason."""
        for _, surface in self.surfaces("q", 2) if state == DOUBTFUL else ():
            if gap := surface.gap(mach, k):
                return 0.0, "", gap
        grid = self._with_sonic_gap()
        i, j, m = np.nonzero(grid.states == state)
        if not len(i):
            return np.inf, "", ""
        distance = np.abs(grid.mach[i] - mach) + 1e-6 * np.abs(grid.k[j] - k)
        best = np.argmin(distance)
        i, j, m = i[best], j[best], m[best]
        place = f"Mach {grid.mach[i]:g}, k {grid.k[j]:g}" + (
            f", {self.amplitude:g}°" if self.amplitude else ""
        )
        return distance[best], f"{self.modes[m]} at {place} is {STATE_NAMES[state]}", grid.reason[i, j, m]

    @cached_property
    def _grid(self) -> "Layer":
        return self._filled_in()._down_to_steady()._with_sonic_gap()

    def _with_sonic_gap(self) -> "Layer":
        if not (self.split_at_sonic and self.mach[0] < 1 < self.mach[-1]):
            return self
        grid = self._spread(np.union1d(self.mach, [1.0]), self.k)
        grid.states[grid.mach == 1] = FAILED
        grid.reason[grid.mach == 1] = "linear theory does not hold across Mach 1"
        return grid

    def _spread(self, mach: Floats, k: Floats) -> "Layer":
        """A copy on a grid with more nodes, which are absent."""
        old = np.ix_(mach.searchsorted(self.mach), k.searchsorted(self.k))
        arrays = {}
        for name, blank in [("q", np.nan), ("error", np.nan), ("states", ABSENT), ("reason", "")]:
            if (values := getattr(self, name)) is not None:
                arrays[name] = np.full((len(mach), len(k), *values.shape[2:]), blank, dtype=values.dtype)
                arrays[name][old] = values
        return replace(self, mach=mach, k=k, **arrays)  # type: ignore[arg-type]

    def _filled_in(self) -> "Layer":
        """Add directly computed nodes between usable ones that are too far apart."""
        additions = []
        for i, direct in enumerate(self.direct):
            for columns in _alike(self.states[i]):
                states = self.states[i, :, columns[0]]
                given = np.flatnonzero(states != ABSENT)
                usable = np.flatnonzero(np.maximum(states[given[:-1]], states[given[1:]]) <= DOUBTFUL)
                k = direct.between(self.k[given[usable]], self.k[given[usable + 1]])
                if len(k):
                    check = given[usable[0] + 1]  # the stored values must have come the same way
                    q = direct.q(np.append(self.k[check], k), [self.modes[m] for m in columns])
                    if np.allclose(q[0], self.q[i, check][:, columns], rtol=1e-4):
                        additions += [(i, m, given, k, q[1:, :, n]) for n, m in enumerate(columns)]
        if not additions:
            return self
        grid = self._spread(self.mach, np.unique(np.concatenate([self.k, *(each[3] for each in additions)])))
        for i, m, given, k, q in additions:
            at, after = grid.k.searchsorted(k), self.k[given].searchsorted(k)
            ends = given[after - 1], given[after]
            grid.q[i, at, :, m] = q
            grid.states[i, at, m] = np.maximum(*(self.states[i, end, m] for end in ends))
            if grid.error is not None and self.error is not None:
                sizes = self.error[i, given, :, m].T
                grid.error[i, at, :, m] = np.transpose([np.interp(k, self.k[given], size) for size in sizes])
        return grid

    def _down_to_steady(self) -> "Layer":
        """Add the slopes at k = 0 and, where it can be trusted, the way from them to the first k."""
        if self.slope is None or self.amplitude or np.isnan(self.slope).all():
            return self
        clear = np.abs(_BRIDGE_K[:, None] - self.k).min(axis=1) >= 0.05 * _BRIDGE_K
        grid = self._spread(self.mach, np.union1d(self.k, _BRIDGE_K[clear]))
        for i, m in np.ndindex(len(self.mach), len(self.modes)):
            states, q, slope = grid.states[i, :, m], grid.q[i, :, :, m], self.slope[i, :, m]
            given = np.flatnonzero((states != ABSENT) & (grid.k > 0))[:3]
            if not len(given):
                continue
            below, first = slice(1, given[0]), states[given[0]]
            lacking = first if first > DOUBTFUL else WALL
            way = self._bridge(i, m, grid.k[given], q[given], grid.k[below])
            if way is not None and (states[given] <= DOUBTFUL).all():
                q[below], states[below] = way, first
            elif states[0] == ABSENT and given[0] > 1:
                # A Mach number that is used at the lowest stored k must not be stepped over below it.
                states[1] = lacking if grid.k[given[0]] == self.k[self.k > 0][0] else EDGE
            if states[0] == ABSENT:
                q[0], states[0] = slope, lacking if np.isnan(slope).all() else first
            if grid.error is not None:  # a translation's load, and so its error, falls with k
                share = (grid.k[: given[0], None] / grid.k[given[0]]) ** (self.modes[m] == "plunge")
                unknown = grid.error[i, : given[0], :, m]
                np.copyto(unknown, share * grid.error[i, given[0], :, m], where=np.isnan(unknown))
        return grid

    def _bridge(self, row: int, mode: int, k: Floats, q: Complexes, at: Floats) -> Complexes | None:
        """Q = slope + k (a + b ln k) through two of three nodes; None if the third disagrees.

        Plunge is fitted as Q / ik, which tends to the slope in pitch.
        """
        rate = self.modes[mode] == "plunge"
        if len(k) < 3 or k[0] > MAX_BRIDGED_K or self.slope is None or (rate and "pitch" not in self.modes):
            return None
        slope = self.slope[row, :, self.modes.index("pitch") if rate else mode]
        growth = (q / (1j * k[:, None]) ** rate - slope) / k[:, None]
        b = np.diff(growth, axis=0) / np.diff(np.log(k))[:, None]
        # The next term, c k², makes the two values of b differ, and is missed by at most c k₀² / 6.
        c = (b[1] - b[0]) / np.diff(np.diff(k) / np.diff(np.log(k)))
        miss = np.abs(c) * k[0] * k[1] / 6
        if not np.max(miss[:2]) <= BRIDGE_TOLERANCE * np.max(np.abs(slope[:2])):
            return None
        way = slope + at[:, None] * (growth[0] + b[0] * np.log(at / k[0])[:, None])
        return np.asarray(way * (1j * at[:, None]) ** rate)


def _alike(states: States) -> list[NDArray[np.intp]]:
    """The sets of modes that have the same states[..., mode]."""
    first = [[np.array_equal(a, b) for b in states.T].index(True) for a in states.T]
    return [np.flatnonzero(np.equal(first, mode)) for mode in sorted(set(first))]
