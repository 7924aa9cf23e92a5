"""What a database is asked to hold: its settings, its airfoils and the cells that were requested."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from importlib.metadata import version
from math import prod
from typing import Any, NamedTuple

import numpy as np

from flutterdb.database import schema
from flutterdb.database.schema import ALWAYS, FIXED_COORDINATES, RESULTS, Array
from flutterdb.model.airfoil import Airfoil, Match
from flutterdb.model.case import Settings
from flutterdb.model.errors import InputError
from flutterdb.model.modes import MODES

MAX_CELLS = 200_000_000
MAX_SLAB_BYTES = 300_000_000
"""One airfoil at one incidence is the least that the publisher can hold in memory."""

_SAME_SHAPE = 1e-9  # chords: another machine's splines differ by round-off


class Box(NamedTuple):
    """Every combination of these values."""

    airfoil: tuple[str, ...]
    alpha: tuple[float, ...]
    amplitude: tuple[float, ...]
    mach: tuple[float, ...]
    k: tuple[float, ...]
    mode: tuple[str, ...]


def rounded(value: float) -> float:
    """A value as it stands on an axis, where 0.1 + 0.2 is 0.3."""
    return round(float(value), 10) + 0.0


@dataclass(frozen=True)
class Catalogue:
    """An airfoil that is only a label has None as its shape. `studies` is for the record alone."""

    settings: Settings
    revision: int
    airfoils: Mapping[str, Airfoil | None]
    boxes: tuple[Box, ...]
    studies: tuple[Mapping[str, Any], ...] = ()

    @cached_property
    def axes(self) -> Box:
        """The smallest box that holds all the others. Airfoils keep the order in which they came."""
        _, alpha, amplitude, mach, k, modes = (set().union(*axis) for axis in zip(*self.boxes, strict=True))
        return Box(
            tuple(self.airfoils),
            tuple(sorted(alpha)),
            tuple(sorted(amplitude)),
            tuple(sorted(mach)),
            tuple(sorted(k)),
            tuple(mode for mode in MODES if mode in modes),
        )

    @cached_property
    def index(self) -> dict[str, dict[Any, int]]:
        """The position of each value on each axis."""
        return {dim: {value: n for n, value in enumerate(axis)} for dim, axis in self.axes._asdict().items()}

    @cached_property
    def coordinates(self) -> dict[str, Array]:
        axes = self.axes._asdict().items()
        own = {dim: np.array(axis, object if dim in ("airfoil", "mode") else float) for dim, axis in axes}
        return own | FIXED_COORDINATES

    @property
    def attributes(self) -> dict[str, Any]:
        """What is stamped on the data. Tables are JSON text, which NetCDF can hold too."""
        settings = self.settings
        return {
            "format": schema.FORMAT,
            "format_version": schema.FORMAT_VERSION,
            "flutterdb_version": version("flutterdb"),
            "conventions": schema.CONVENTIONS,
            **{key: getattr(settings, key) for key in ("method", "grid", "axis", "hinge")},
            "options": json.dumps(dict(settings.options)),
            "revisions": json.dumps({settings.method: self.revision}),
            "study": json.dumps(self.studies[-1] if self.studies else {}),
            "studies": json.dumps(self.studies),
        }

    @property
    def digest(self) -> str:
        """The same for two requests of the same cells by the same study."""
        return hashlib.sha256(json.dumps([self.boxes, self.studies]).encode()).hexdigest()[:16]

    def shape(self, name: str) -> tuple[int, ...]:
        return tuple(len(self.coordinates[dim]) for dim in schema.VARIABLES[name].dims)

    def shapes(self) -> dict[str, Array]:
        """The variables that hold the airfoils."""
        arrays = {name: np.full(self.shape(name), v.blank, v.dtype) for name, v in schema.SHAPES.items()}
        for n, airfoil in enumerate(self.airfoils.values()):
            if airfoil:
                arrays["ordinates"][n] = airfoil.upper, airfoil.lower
                arrays["airfoil_notes"][n] = "\n".join(airfoil.notes)
                arrays["airfoil_match"][n] = json.dumps(asdict(airfoil.match)) if airfoil.match else ""
        return arrays

    def slab_bytes(self, names: Iterable[str]) -> int:
        """The memory that these results take for one airfoil at one incidence."""
        sizes = {name: 64 if RESULTS[name].blank == "" else RESULTS[name].dtype.itemsize for name in names}
        return sum(prod(self.shape(name)[2:]) * size for name, size in sizes.items())

    def expected(self) -> list[str]:
        """The results that these settings and amplitudes may give."""
        names = [*ALWAYS, *(name for name in RESULTS if name.startswith("history_"))]
        if self.settings.estimate_error:
            names += ["error", *(name for name in RESULTS if name.startswith("coarse_history_"))]
        if self.settings.unsteady_pressures:
            names.append("unsteady_cp")
        if self.axes.amplitude[-1] > 0:
            names += schema.CYCLES
        return names

    def check_size(self, source: str) -> None:
        counts = " × ".join(f"{len(axis):,} {dim}" for dim, axis in self.axes._asdict().items())
        if (cells := prod(map(len, self.axes))) > MAX_CELLS:
            raise InputError(
                f"{source}: the grid is too large: {counts} makes {cells:,} cells, and the limit is "
                f"{MAX_CELLS:,}. Split it among several databases"
            )
        if (size := self.slab_bytes(self.expected())) > MAX_SLAB_BYTES:
            raise InputError(
                f"{source}: the grid is too large: with {counts}, each airfoil and alpha takes "
                f"{size / 1e6:,.0f} MB, and the limit is {MAX_SLAB_BYTES / 1e6:.0f} MB. Use fewer values "
                "of mach, k or amplitude"
            )

    def joined(self, other: "Catalogue", source: str) -> "Catalogue":
        """This database's catalogue with a request added, unless their results could not be mixed."""
        if differences := list(self._differences(other)):
            listed = "; ".join(differences[:5]) + ("; and more" if len(differences) > 5 else "")
            raise InputError(f"{source}: cannot add to this database: {listed}. Write to a new database")
        extras = {
            key: getattr(self.settings, key) or getattr(other.settings, key)
            for key in ("unsteady_pressures", "estimate_error")
        }
        return Catalogue(
            replace(self.settings, **extras),
            self.revision,
            {**self.airfoils, **{n: shape for n, shape in other.airfoils.items() if n not in self.airfoils}},
            self.boxes + other.boxes,
            self.studies + tuple(study for study in other.studies if study not in self.studies),
        )

    def _differences(self, other: "Catalogue") -> Iterator[str]:
        old, new = self.settings, other.settings
        pairs = {key: (getattr(old, key), getattr(new, key)) for key in ("method", "grid", "axis", "hinge")}
        if old.method == new.method:
            for key in sorted({*old.options, *new.options}):
                pairs[f"option {key}"] = old.options.get(key), new.options.get(key)
        for key, (held, asked) in pairs.items():
            if held != asked:
                yield f"its {key} is {json.dumps(held)}, but the study's is {json.dumps(asked)}"
        if old.method == new.method and self.revision != other.revision:
            yield (
                f"its results are from revision {self.revision} of the method {old.method}, but this "
                f"flutterdb has revision {other.revision}"
            )
        for name, shape in other.airfoils.items():
            if name in self.airfoils and not same_shape(self.airfoils[name], shape):
                yield f"the coordinates of the airfoil {name!r} have changed (give the new shape a new name)"

    def to_json(self) -> bytes:
        return json.dumps(asdict(self), default=np.ndarray.tolist).encode()

    @classmethod
    def from_json(cls, text: bytes) -> "Catalogue":
        data = json.loads(text)
        return cls(
            Settings(**data["settings"]),
            data["revision"],
            {name: shape and _airfoil_from(shape) for name, shape in data["airfoils"].items()},
            tuple(Box(*map(tuple, box)) for box in data["boxes"]),
            tuple(data["studies"]),
        )


def _airfoil_from(data: Mapping[str, Any]) -> Airfoil:
    match = data["match"] and Match(**data["match"])
    return Airfoil(
        data["name"], np.array(data["upper"]), np.array(data["lower"]), tuple(data["notes"]), match
    )


def same_shape(one: Airfoil | None, other: Airfoil | None) -> bool:
    if one is None or other is None:
        return one is other
    gap = max(np.abs(one.upper - other.upper).max(), np.abs(one.lower - other.lower).max())
    return bool(gap <= _SAME_SHAPE) and one.match == other.match
