"""Reading a published store, as the present format has it."""

import json
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeVar

from flutterdb.database import bodies, migration
from flutterdb.database.entry import flows_from, history_from
from flutterdb.database.folder import Folder
from flutterdb.database.layout import Layout
from flutterdb.database.mass_case import StoredMassCase
from flutterdb.database.schema import (
    HISTORY,
    HISTORY_PREFIXES,
    REDUCED_FLOWS,
    STRUCTURE,
    VARIABLES,
    Array,
)
from flutterdb.database.store import Changed, Store
from flutterdb.model.arguments import as_text
from flutterdb.model.body import Body
from flutterdb.model.case import AIRFOIL, Settings
from flutterdb.model.errors import InputError, suggest
from flutterdb.model.reduced import Flows
from flutterdb.model.result import History

if TYPE_CHECKING:
    import xarray

Value = TypeVar("Value")


def retrying(read: Callable[[], Value]) -> Value:
    """Call `read`, which opens a Reader of its own, until no publish comes in its way."""
    for attempt in range(20):
        with suppress(Changed):
            return read()
        time.sleep(0.02 * attempt)
    return read()


class Reader:
    """`coordinates` has each dimension's values, and `variables` the names of the arrays that are there.

    Values along a dimension are picked by their index in `coordinates`.
    """

    def __init__(self, path: str | PathLike[str] | Folder) -> None:
        self.folder = path if isinstance(path, Folder) else Folder(path)
        self.store = Store(self.folder)
        with self.store.understanding():
            stored = self.store.view()
            self._view = migration.store(stored)
            self.is_verbatim = self._view is stored  # so that its chunks can serve in the next store too
            self.attributes, self.coordinates = dict(self._view.attributes), dict(self._view.coordinates)
            self.variables = tuple(name for name in VARIABLES if name in self._view.dims)
            self.layout = Layout.of(self.dims("status"))
            self.settings = Settings(
                body=self.layout.body,
                options=json.loads(self.attributes["options"]),
                unsteady_pressures="unsteady_cp" in self.variables,
                estimate_error="error" in self.variables,
                shapes=json.loads(self.attributes["shapes"]),
                **{key: self.attributes[key] for key in ("method", "grid", "axis", "hinge")},
            )
            self.revision: int = json.loads(self.attributes["revisions"])[self.settings.method]
            self.studies: list[dict[str, Any]] = json.loads(self.attributes["studies"])

    def is_current(self) -> bool:
        return self.store.is_current()

    def dims(self, name: str) -> tuple[str, ...]:
        return self._view.dims[name]

    def read(self, name: str, **where: int | slice) -> Array:
        """A variable, or a part such as `read("Q", airfoil=0, alpha=2, amplitude=0)`.

        A dimension that the variable lacks is ignored. Strings come as an array of objects.
        """
        return self._view.read(name, **where)

    def body(self, index: int) -> Body | None:
        """An airfoil or a wing, or None for an airfoil that is only a label."""
        kind = self.layout.body
        return bodies.from_arrays(
            kind, self.coordinates[kind][index], lambda name: self.read(name, **{kind: index})
        )

    @cached_property
    def mass_cases(self) -> dict[str, int]:
        """By each stored wing file's name, the place of its shape among the bodies."""
        if STRUCTURE not in self.coordinates:
            return {}
        places = {name: n for n, name in enumerate(self.coordinates[self.layout.body])}
        shapes = zip(self.coordinates[STRUCTURE], self.read("structure_wing"), strict=True)
        return {name: places[shape] for name, shape in shapes}

    @property
    def names(self) -> list[str]:
        """Those by which a user asks for an airfoil or a wing."""
        return list(self.mass_cases or self.coordinates[self.layout.body])

    def mass_case(self, name: str) -> StoredMassCase:
        definition = self.read("structure_definition", structure=list(self.mass_cases).index(name)).item()
        return StoredMassCase(self.coordinates[self.layout.body][self.mass_cases[name]], definition)

    def histories(self, slab: Mapping[str, int], coarse: bool = False) -> list[dict[str, History]]:
        """At each Mach number of a slab, the load histories by mode."""
        names = {field: HISTORY_PREFIXES[coarse] + field for field in HISTORY}
        each = self._by_mach(names, slab)
        return [history_from(fields, self.coordinates["mode"]) if fields else {} for fields in each]

    @property
    def has_flows(self) -> bool:
        """Whether it has any from which a structure's loads are projected."""
        return not set(REDUCED_FLOWS).isdisjoint(self.variables)

    def flows(self, slab: Mapping[str, int]) -> list[Flows]:
        """At each Mach number of a slab."""
        each = self._by_mach({name: name for name in REDUCED_FLOWS}, slab)
        return list(map(flows_from, each, self.coordinates["mach"].tolist()))

    def _by_mach(self, names: Mapping[str, str], slab: Mapping[str, int]) -> list[dict[str, Array]]:
        arrays = {key: self.read(name, **slab) for key, name in names.items() if name in self.variables}
        machs = range(len(self.coordinates["mach"]))
        return [{key: values[i] for key, values in arrays.items()} for i in machs]

    def to_xarray(self, names: Iterable[str] | None = None) -> "xarray.Dataset":
        """The whole database, or some of its variables, in memory."""
        from flutterdb.database.dataset import to_dataset

        arrays = {name: self.read(name) for name in names or self.variables}
        return to_dataset(self.layout, arrays, self.coordinates, self.attributes)


def find_body(source: str, name: str, names: Sequence[str], kind: str = AIRFOIL) -> list[int]:
    """Where an airfoil or a wing is among `names`. If none is spelt just so, letter case is ignored."""
    name = as_text(str(name))
    found = [n for n, each in enumerate(names) if each == name]
    if found := found or [n for n, each in enumerate(names) if each.lower() == name.lower()]:
        return found
    raise InputError(f"{source}: no {kind} {name!r}; {suggest(name, names)}")
