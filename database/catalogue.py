"""What a database is asked to hold: its settings, its bodies and the cells that were requested."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping, Sized
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from importlib.metadata import version
from math import prod
from typing import Any

import numpy as np

from flutterdb.database import checksum, mass_case, migration, schema
from flutterdb.database.bodies import change, to_arrays
from flutterdb.database.layout import Box, Layout, Span
from flutterdb.database.mass_case import StoredMassCase
from flutterdb.database.schema import FIXED_COORDINATES, HISTORIES, RESULTS, Array
from flutterdb.model.airfoil import NAMELESS
from flutterdb.model.body import Body
from flutterdb.model.case import BODIES, Settings
from flutterdb.model.errors import InputError, and_list
from flutterdb.model.modes import MAX_SHAPES, Basis

MAX_CELLS = 200_000_000
MAX_SLAB_BYTES = 300_000_000
MAX_WING_FLOWS = 200  # in a slab, each with a reduced flow of a few MB

_FIXED = ("method", "grid", "axis", "hinge")


@dataclass(frozen=True)
class Catalogue:
    """An airfoil that is only a label has None as its shape. `studies` is for the record alone.

    `lengths` are those of the padded dimensions or, in a request, about how long they will be.
    """

    settings: Settings
    revision: int
    bodies: Mapping[str, Body | None]
    boxes: tuple[Box, ...]
    studies: tuple[Mapping[str, Any], ...] = ()
    lengths: Mapping[str, int] = field(default_factory=dict)
    mass_cases: Mapping[str, StoredMassCase] = field(default_factory=dict)

    @cached_property
    def layout(self) -> Layout:
        return self.boxes[0].layout

    @cached_property
    def axes(self) -> Box:
        """The smallest box that holds all the others. Names keep the order in which they came."""
        values = {dim: set().union(*(box[dim] for box in self.boxes)) for dim in self.boxes[0]}
        order = dict.fromkeys(mode for body in self._unlike for mode in body.known_modes(self.settings))
        names = {self.layout.body: [*self.bodies], "mode": [mode for mode in order if mode in values["mode"]]}
        return Box({dim: tuple(sorted(values[dim])) for dim in values}).only(**names)

    @cached_property
    def _unlike(self) -> list[Body]:
        """One body for each set of modes and loads."""
        bodies = (body or NAMELESS for body in self.bodies.values())
        return list({body.known_modes(self.settings): body for body in bodies}.values())

    def basis(self, body: str, modes: Iterable[str]) -> Basis:
        return self.settings.basis(modes, self.bodies[body])

    @cached_property
    def loads(self) -> tuple[str, ...]:
        asked = set(self.axes["mode"])
        bases = (
            body.basis([mode for mode in body.known_modes(self.settings) if mode in asked], self.settings)
            for body in self._unlike
        )
        return tuple(dict.fromkeys(load for basis in bases for load in basis.load_names))

    @cached_property
    def index(self) -> dict[str, dict[Any, int]]:
        """The position of each value on each dimension that can grow."""
        axes = {**self.axes, "load": self.loads}
        return {dim: {value: n for n, value in enumerate(values)} for dim, values in axes.items()}

    @cached_property
    def coordinates(self) -> dict[str, Array]:
        own = {
            dim: np.array([*at], object if isinstance(next(iter(at)), str) else float)
            for dim, at in self.index.items()
        }
        padded = {dim: np.arange(length) for dim, length in {"step": 1, **self.lengths}.items()}
        structures = {schema.STRUCTURE: np.array([*self.mass_cases], object)} if self.mass_cases else {}
        return own | FIXED_COORDINATES[self.layout.body] | padded | structures

    @property
    def attributes(self) -> dict[str, Any]:
        """What is stamped on the data. Tables are JSON text, which NetCDF can hold too."""
        settings = self.settings
        return {
            "format": schema.FORMAT,
            schema.FORMAT_KEY: schema.FORMAT_VERSION,
            "flutterdb_version": version("flutterdb"),
            "conventions": BODIES[settings.body].words.conventions,
            **{key: getattr(settings, key) for key in _FIXED},
            "options": json.dumps(dict(settings.options)),
            "shapes": json.dumps(dict(settings.shapes)),
            "revisions": json.dumps({settings.method: self.revision}),
            "study": json.dumps(self.studies[-1] if self.studies else {}),
            "studies": json.dumps(self.studies),
        }

    @property
    def digest(self) -> str:
        """The same for two requests of the same cells by the same study."""
        cells = [list(box.values()) for box in self.boxes]
        cases = [[name, *vars(case).values()] for name, case in self.mass_cases.items()]
        return hashlib.sha256(json.dumps([cells, self.studies, *cases]).encode()).hexdigest()[:16]

    def is_named_in(self, text: str) -> bool:
        """Whether the text has this request's digest, from whichever release it was first made in."""
        former = replace(self, studies=tuple(map(migration.as_once_recorded, self.studies)), mass_cases={})
        return self.digest in text or former.digest in text

    def shape(self, name: str, span: Span | None = None) -> tuple[int, ...]:
        sizes: dict[str, Sized] = {**self.coordinates, **(span or {})}
        return tuple(len(sizes[dim]) for dim in self.layout.dims(name))

    def within(self, box: Box, span: Span) -> Box:
        """The part of a box that is in a span."""
        return box.only(**{dim: [v for v in box[dim] if self.index[dim][v] in span[dim]] for dim in span})

    def geometry(self) -> dict[str, Array]:
        """The variables that hold the bodies."""
        return to_arrays(self.layout.body, list(self.bodies.values())) | mass_case.to_arrays(self.mass_cases)

    def slab_bytes(self, names: Iterable[str]) -> int:
        """The memory that these results take in one slab."""
        one = dict.fromkeys(self.layout.slab, range(1))
        sizes = {name: 64 if RESULTS[name].blank == "" else RESULTS[name].dtype.itemsize for name in names}
        return sum(prod(self.shape(name, one)) * size for name, size in sizes.items())

    def expected(self) -> list[str]:
        """The results that these settings and amplitudes may give."""
        settings = self.settings
        histories = [name for name in HISTORIES if settings.estimate_error or not name.startswith("coarse")]
        return [
            *self.layout.always,
            *(histories if "step" in self.lengths else ()),
            *(["error"] if settings.estimate_error else []),
            *(["unsteady_cp"] if settings.unsteady_pressures else []),
            *(schema.CYCLES if self.axes["amplitude"][-1] > 0 else ()),
        ]

    def check_size(self, source: str) -> None:
        if (count := len(self.settings.shapes)) > MAX_SHAPES:
            raise InputError(f"{source}: that makes {count} shapes, and the limit is {MAX_SHAPES}")
        if self.mass_cases and (count := len(self.axes["mach"])) > MAX_WING_FLOWS:
            raise InputError(
                f"{source}: that makes {count} Mach numbers, and the limit for wings is {MAX_WING_FLOWS}"
            )
        if (cells := prod(map(len, self.axes.values()))) > MAX_CELLS:
            raise InputError(
                f"{source}: the grid is too large: {self.axes.counts()} makes {cells:,} cells, and the limit "
                f"is {MAX_CELLS:,}. Split it among several databases"
            )
        if (size := self.slab_bytes(self.expected())) > MAX_SLAB_BYTES:
            raise InputError(
                f"{source}: the grid is too large: with {self.axes.counts()}, each "
                f"{and_list(self.layout.slab)} takes {size / 1e6:,.0f} MB, and the limit is "
                f"{MAX_SLAB_BYTES / 1e6:.0f} MB. Use fewer modes, or fewer values of mach, k or amplitude"
            )

    def joined(self, other: "Catalogue", source: str) -> "Catalogue":
        """This database's catalogue with a request added, unless their results could not be mixed."""
        if differences := self.differences(other, "the study's"):
            raise InputError(f"{source}: cannot add to this database: {differences}. Write to a new database")
        old, new = self.settings, other.settings
        settings = replace(
            old,
            unsteady_pressures=old.unsteady_pressures or new.unsteady_pressures,
            estimate_error=old.estimate_error or new.estimate_error,
            shapes={**old.shapes, **new.shapes},
        )
        bodies = {name: body for name, body in other.bodies.items() if name not in self.bodies}
        studies = tuple(study for study in other.studies if study not in self.studies)
        lengths = {dim: max(length, self.lengths.get(dim, 0)) for dim, length in other.lengths.items()}
        cases = {name: case.after(self.mass_cases.get(name)) for name, case in other.mass_cases.items()}
        return Catalogue(
            settings,
            self.revision,
            {**self.bodies, **bodies},
            self.boxes + other.boxes,
            self.studies + studies,
            {**self.lengths, **lengths},
            {**self.mass_cases, **cases},
        )

    def differences(self, other: "Catalogue", whose: str) -> str:
        """Why the results of the two could not be mixed; empty if they could."""
        found = list(self._differences(other, whose))
        return "; ".join(found[:5]) + ("; and more" if len(found) > 5 else "")

    def _differences(self, other: "Catalogue", whose: str) -> Iterator[str]:
        old, new = self.settings, other.settings
        if old.body != new.body:
            yield f"it holds {old.body}s, and not {new.body}s"
            return
        pairs = {key: (getattr(old, key), getattr(new, key)) for key in _FIXED}
        pairs["condition"] = " and ".join(self.layout.axes), " and ".join(other.layout.axes)
        if old.method == new.method:
            for key in sorted({*old.options, *new.options}):
                pairs[f"option {key}"] = old.options.get(key), new.options.get(key)
        for key, (held, asked) in pairs.items():
            if held != asked:
                yield f"its {key} is {json.dumps(held)}, but {whose} is {json.dumps(asked)}"
        if old.method == new.method and self.revision != other.revision:
            yield (
                f"its results are from revision {self.revision} of the method {old.method}, but {whose} "
                f"are from revision {other.revision}"
            )
        for name, definition in new.shapes.items():
            if old.shapes.get(name, definition) != definition:
                yield f"the shape {name!r} has another definition (give the new shape a new name)"
        if self.revision == other.revision:  # which may also have changed how a body is kept
            stored = self._named_bodies
            for name, body in other._named_bodies.items():
                if part := change(stored.get(name, body), body):
                    changed = f"the {part} of the {old.body} {name!r} have changed"
                    yield f"{changed} (give the new shape a new name)"

    @property
    def _named_bodies(self) -> dict[str, Body | None]:
        return {**self.bodies, **{name: self.bodies[case.shape] for name, case in self.mass_cases.items()}}

    def to_json(self) -> bytes:
        data = {**checksum.BLANK, schema.FORMAT_KEY: schema.FORMAT_VERSION, **asdict(self)}
        return checksum.signed(json.dumps(data, default=np.ndarray.tolist).encode())

    @classmethod
    def from_json(cls, text: bytes) -> "Catalogue":
        data = migration.request(text)
        return cls(
            Settings(**data["settings"]),
            data["revision"],
            {
                name: body and BODIES[data["settings"]["body"]].from_stored(body)
                for name, body in data["bodies"].items()
            },
            tuple(Box().only(**box) for box in data["boxes"]),
            tuple(data["studies"]),
            data["lengths"],
            {name: StoredMassCase(**case) for name, case in data["mass_cases"].items()},
        )
