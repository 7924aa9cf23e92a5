"""The loads of one airfoil at one incidence and amplitude, at any Mach number and k in between."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from flutterdb.analysis.coefficients import NAMES, coefficients, generalised, moved
from flutterdb.analysis.lookup import amplitude as between_layers
from flutterdb.analysis.lookup.axis import ABSENT, DOUBTFUL, OK, STATE_NAMES, States, cell_middles, runs
from flutterdb.analysis.lookup.gaps import TOO_FAR_APART
from flutterdb.analysis.lookup.layer import Layer
from flutterdb.analysis.lookup.surface import Surface
from flutterdb.model.arrays import Complexes, Floats
from flutterdb.model.errors import DoubtfulWarning, InputError, suggest
from flutterdb.model.modes import LOADS, MODES

if TYPE_CHECKING:
    import pandas

_NAN = complex(np.nan, np.nan)


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """From `Database.table`. Call it with Mach numbers and reduced frequencies to get Q."""

    airfoil: str
    alpha: float
    amplitude: float
    axis: float
    hinge: float
    method: str
    _stored_axis: float
    _layers: tuple[Layer, ...]
    _warned: list[bool] = field(default_factory=list)  # shared with the tables made from this one

    def __post_init__(self) -> None:
        if not np.isfinite(self.axis):
            raise InputError(f"the axis must be a finite number, not {self.axis}")
        if self._shift and self.amplitude:
            raise InputError(
                f"a finite-amplitude table holds only for its own axis, {self._stored_axis:g}; "
                f"run a study with axis = {self.axis:g}"
            )
        if self._shift and "pitch" in self.modes and "plunge" not in self.modes:
            raise InputError(
                f"moving the axis from {self._stored_axis:g} needs plunge, which the table lacks"
            )

    def __repr__(self) -> str:
        return f"<Table of {self._title}: {', '.join(self.modes)} about {self.axis:g}; {self._range}>"

    @property
    def modes(self) -> tuple[str, ...]:
        return self._layers[0].modes

    @property
    def loads(self) -> tuple[str, ...]:
        """The load that does work on each mode."""
        return tuple(LOADS[row] for row in self._rows)

    @property
    def mach(self) -> Floats:
        """The Mach numbers that were asked for."""
        return self._nodes("mach", (1, 2))

    @property
    def k(self) -> Floats:
        """The reduced frequencies that were asked for."""
        return self._nodes("k", (0, 2))

    def __call__(self, mach: ArrayLike, k: ArrayLike, loads: Sequence[str] | None = None) -> Complexes:
        """Q[..., load, mode], with one load for each mode unless `loads` names others."""
        if loads is None:
            if self._quick and isinstance(mach, float) and isinstance(k, float) and abs(mach + k) < 1e9:
                values, state = self._quick.point(mach, k)
                if state == OK or (state == DOUBTFUL and self._warned):
                    return moved(values.view(complex).reshape(-1, len(self.modes)), self.modes, self._shift)
            rows = self._rows
        else:
            for load in set(loads) - set(LOADS):
                raise InputError(f"unknown load {load!r}; {suggest(load, LOADS)}")
            rows = [LOADS.index(load) for load in loads]
        count = max(1, *rows) + 1
        q = self._served("q", count, mach, k)
        return q if rows == list(range(count)) else q[..., rows, :]

    def error(self, mach: ArrayLike, k: ArrayLike) -> Floats:
        """The estimate of |Q − exact Q|, shaped like Q. NaN where the study made none."""
        if not self._has_error:
            return np.full(self(mach, k).shape, np.nan)
        return self._served("error", len(LOADS), mach, k).real[..., self._rows, :]

    def forces(self, mach: ArrayLike, k: ArrayLike, semichord: float = 1.0) -> Complexes:
        """The generalised forces QHH[..., mode, mode], per unit span and dynamic pressure."""
        return generalised(self._served("q", max(1, *self._rows) + 1, mach, k), self.modes, semichord)

    def coefficients(
        self, mach: ArrayLike | None = None, k: ArrayLike | None = None, convention: str = "garrick-rubinow"
    ) -> "pandas.DataFrame":
        """L1 to M4, stiffness and damping, with a row for each point.

        Mach and k broadcast. One that is left out takes all its stored values, and then a cell that cannot
        be served is a row of NaN with its status.
        """
        listing = mach is None or k is None
        given = None if (mach is None) == (k is None) else int(mach is None)
        if listing:
            machs, ks = _numbers(self.mach if mach is None else mach), _numbers(self.k if k is None else k)
            mach, k = machs.reshape(-1, 1), ks.ravel()
        machs, ks, _ = _points(mach, k)
        table = self._without_flap
        q, states = table._look("q", 2, machs, ks)
        state = overall(states)
        if given is not None:  # each value that was named must be served somewhere
            named = (machs, ks)[given]
            lost = ~np.isin(named, named[state <= DOUBTFUL])
            table._check(machs[lost], ks[lost], state[lost])
        if listing:
            machs, ks, q, state = (each[state != ABSENT] for each in (machs, ks, q, state))
        columns = coefficients(q, ks, table.modes, convention)
        table._check(machs, ks, state, refuse=not listing)
        errors = {}
        if self._has_error:  # the size of a complex error bounds each of its parts
            sizes = coefficients(
                table._look("error", 2, machs, ks)[0] * (1 + 1j), ks, table.modes, convention
            )
            errors = {f"{name}_error": np.abs(sizes[name]) for name in NAMES}

        import pandas

        return pandas.DataFrame({"mach": machs, "k": ks, **columns, "status": STATE_NAMES[state], **errors})

    # What follows is shared within flutterdb.analysis, and is no part of the public interface.

    @cached_property
    def _shift(self) -> float:
        return 0.0 if abs(self.axis - self._stored_axis) < 1e-9 else self.axis - self._stored_axis

    @cached_property
    def _rows(self) -> list[int]:
        return [MODES.index(mode) for mode in self.modes]

    @cached_property
    def _own(self) -> Layer | None:
        """The layer that is stored at this amplitude."""
        return next((each for each in self._layers if abs(each.amplitude - self.amplitude) < 1e-9), None)

    @cached_property
    def _quick(self) -> Surface | None:
        """The one surface that gives the whole of Q, if there is one."""
        if self._own is None or self.modes not in (MODES[:2], MODES):
            return None
        groups = self._own.surfaces("q", len(self.modes))
        return groups[0][1] if len(groups) == 1 else None

    @cached_property
    def _without_flap(self) -> "Table":
        return self._only([mode for mode in self.modes if mode != "flap"] or self.modes)

    @cached_property
    def _has_error(self) -> bool:
        return any(layer.error is not None and np.isfinite(layer.error).any() for layer in self._layers)

    @property
    def _title(self) -> str:
        amplitude = f", amplitude {self.amplitude:g}°" if self.amplitude else ""
        return f"{self.airfoil} at {self.alpha:g}°{amplitude}"

    @property
    def _range(self) -> str:
        def extent(values: Floats) -> str:
            return f"{values[0]:g} to {values[-1]:g}" if len(values) > 1 else f"{values[0]:g} only"

        return f"Mach {extent(self.mach)} and k {extent(self.k)}" if len(self.k) else "no cells"

    def _nodes(self, name: str, others: tuple[int, int]) -> Floats:
        layers = [self._own] if self._own else self._layers
        nodes = [getattr(each, name)[(each.states != ABSENT).any(axis=others)] for each in layers]
        found = np.unique(np.concatenate(nodes))
        sides = [
            np.concatenate(
                [
                    n
                    for n, each in zip(nodes, layers, strict=True)
                    if side * each.amplitude >= side * self.amplitude - 1e-9
                ]
            )
            for side in (-1, 1)
        ]
        for side in sides:  # between two amplitudes, only what both sides reach
            found = found[(found >= side.min(initial=np.inf)) & (found <= side.max(initial=-np.inf))]
        return found

    def _about(self, axis: float) -> "Table":
        return replace(self, axis=float(axis))

    def _only(self, modes: Sequence[str]) -> "Table":
        if isinstance(modes, str) or not len(modes) or len(set(modes)) < len(modes):
            raise InputError(f"modes must be a list of different names, not {modes!r}")
        for mode in modes:
            if mode not in self.modes:
                raise InputError(
                    f"the table of {self._title} lacks the mode {mode!r}; it has {', '.join(self.modes)}"
                )
        if tuple(modes) == self.modes:
            return self
        return replace(self, _layers=tuple(layer.only(tuple(modes)) for layer in self._layers))

    def _look(
        self, name: str, loads: int, mach: Floats, k: Floats, amplitudes: Floats | None = None
    ) -> tuple[Complexes, States]:
        """values[point, load, mode], NaN where there are none, and states[point, mode]. Refuses nothing."""
        own = self._own if amplitudes is None else None
        if own:
            values, states = own.look(name, loads, mach, k)
        if not own or (self.amplitude and (states == ABSENT).any()):
            wanted = np.full(len(self.modes), self.amplitude) if amplitudes is None else amplitudes
            values, states = between_layers.look(self._layers, wanted, name, loads, mach, k)
        if name == "error":
            values = np.abs(values) + 0j
        if states.max(initial=OK) > DOUBTFUL:
            np.copyto(values, _NAN, where=(states > DOUBTFUL)[:, None, :])
        if self._shift and "pitch" in self.modes:
            pitch, plunge = self.modes.index("pitch"), self.modes.index("plunge")
            states[:, pitch] = np.maximum(states[:, pitch], states[:, plunge])
        return moved(values, self.modes, self._shift, bound=name == "error"), states

    def _served(self, name: str, loads: int, mach: ArrayLike, k: ArrayLike) -> Complexes:
        machs, ks, shape = _points(mach, k)
        values, states = self._look(name, loads, machs, ks)
        if states.any():
            self._check(machs, ks, overall(states))
        return values.reshape(shape + values.shape[1:])

    def _check(self, mach: Floats, k: Floats, state: States, refuse: bool = True) -> None:
        """Refuse the first point that cannot be served, or else warn of the first doubtful one."""
        if refuse and (state > DOUBTFUL).any():
            i = np.argmax(state > DOUBTFUL)
            raise InputError(
                f"no loads at Mach {mach[i]:g}, k {k[i]:g}: {self._why(state[i], mach[i], k[i])}"
            )
        if (state == DOUBTFUL).any() and not self._warned:
            i = np.argmax(state == DOUBTFUL)
            self._warned.append(True)
            message = f"{self._title} has doubtful cells: {self._blame(DOUBTFUL, mach[i], k[i])}"
            warnings.warn(message, DoubtfulWarning, stacklevel=4)

    def _nearest(self, state: int, mach: float, k: float) -> tuple[str, str]:
        layers = sorted(self._layers, key=lambda layer: abs(layer.amplitude - self.amplitude))
        if state == DOUBTFUL:
            point = np.array([mach]), np.array([k])
            layers = [layer for layer in layers if (layer.look("q", 2, *point)[1] == DOUBTFUL).any()]
            if not layers:
                return "", f"the stored amplitudes {TOO_FAR_APART}"
        return min((layer.nearest(state, mach, k) for layer in layers), key=lambda found: found[0])[1:]

    def _blame(self, state: int, mach: float, k: float) -> str:
        cell, reason = self._nearest(state, mach, k)
        return f"{cell} ({reason})" if cell and reason else cell or reason

    def _reason(self, state: int, mach: float, k: float) -> str:
        return self._nearest(state, mach, k)[1] or f"the cells are {STATE_NAMES[state]}"

    def _why(self, state: int, mach: float, k: float) -> str:
        whole = f"the table of {self._title} has {self._range}"
        if state != ABSENT:
            return f"{self._blame(state, mach, k)}; {whole}"
        here = ", ".join(f"{low:g} to {high:g}" for low, high in self._k_ranges(mach))
        ragged = here and self.k[0] <= k <= self.k[-1]
        return (
            f"{whole}{f', but only k {here} at this Mach number' if ragged else ''}, and does not extrapolate"
        )

    def _k_ranges(self, mach: float, amplitudes: Floats | None = None) -> list[tuple[float, float]]:
        """The stretches of the stored, positive k over which every mode can be served."""
        k = np.unique(
            np.concatenate([layer.k[(layer.states != ABSENT).any(axis=(0, 2))] for layer in self._layers])
        )
        if not (k > 0).any():
            return []
        k = cell_middles(k[k > 0])
        q, _ = self._look("q", 2, np.full(len(k), mach), k, amplitudes)
        usable = np.isfinite(q[:, [row for row in self._rows if row < 2]]).all(axis=(1, 2))
        return [(float(k[run][0]), float(k[run][-1])) for run in runs(np.asarray(usable))]


def _numbers(values: ArrayLike | None) -> Floats:
    try:
        numbers = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"Mach and k must be real numbers, not {str(values)[:60]!r}") from None
    if not (np.abs(numbers) < 1e9).all():
        raise InputError("Mach and k must be finite numbers")
    return numbers


def _points(mach: ArrayLike | None, k: ArrayLike | None) -> tuple[Floats, Floats, tuple[int, ...]]:
    machs, ks = _numbers(mach), _numbers(k)
    try:
        machs, ks = np.broadcast_arrays(machs, ks)
    except ValueError:
        raise InputError(
            f"Mach of shape {machs.shape} and k of shape {ks.shape} do not broadcast; "
            "for a grid, use mach[:, None]"
        ) from None
    return machs.ravel(), ks.ravel(), ks.shape


def overall(states: States) -> States:
    """Each point's worst state. A mode that was not asked for there counts only if no mode was."""
    worst = np.where(states == ABSENT, -1, states).max(axis=1)
    return np.where(worst < 0, ABSENT, worst).astype(np.int8)
