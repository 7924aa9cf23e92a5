"""A study's wings, as the shapes that are solved and the mass cases that share them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import compress, islice
from os import PathLike
from typing import NamedTuple, cast

from flutterdb.database.bodies import name_of_shape
from flutterdb.database.folder import Folder
from flutterdb.database.mass_case import StoredMassCase
from flutterdb.database.reader import Reader, retrying
from flutterdb.model.airframe import MODE_SHAPES, Airframe
from flutterdb.model.body import Body, Geometry
from flutterdb.model.errors import InputError
from flutterdb.model.span import needed, serves, shapes_of
from flutterdb.model.wing import Wing
from flutterdb.solver.method import Method


class SolvedShapes(NamedTuple):
    """The bodies and their modes are by each shape's name, and the mass cases by each wing's."""

    bodies: dict[str, Body]
    modes: dict[str, tuple[str, ...]]
    mass_cases: dict[str, StoredMassCase]


def solved_shapes(
    wings: Iterable[Wing],
    modes: Mapping[str, tuple[str, ...]],
    method: Method,
    geometry: Geometry,
    database: str | PathLike[str] | None,
) -> SolvedShapes:
    """`modes` are those that the study asks of each wing."""
    shapes_for = _shapes_with_modes if method.own_modes else _shared_shapes
    shapes, cases = shapes_for(wings, modes, database)
    solved = {name: shape.known_modes(geometry) for name, shape in shapes.items()}
    if method.own_modes:
        solved = {name: _modes_to_solve(shapes[name], cases.values(), solved[name]) for name in shapes}
    return SolvedShapes(shapes, solved, cases)


def _shared_shapes(
    wings: Iterable[Wing], modes: Mapping[str, tuple[str, ...]], database: str | PathLike[str] | None
) -> tuple[dict[str, Body], dict[str, StoredMassCase]]:
    """A shape has the name that the database knows it by, or else that of the first wing that has it."""
    known = {shape.name: shape for shape in _stored(database).values()}
    shapes: dict[str, Body] = {}
    cases = {}
    for wing in wings:
        name = name_of_shape(wing.shape, known) or wing.name
        shapes[name] = known[name] = replace(wing.shape, name=name)
        cases[wing.name] = StoredMassCase.of(wing, name, modes[wing.name])
    return shapes, cases


def _shapes_with_modes(
    wings: Iterable[Wing], modes: Mapping[str, tuple[str, ...]], database: str | PathLike[str] | None
) -> tuple[dict[str, Body], dict[str, StoredMassCase]]:
    """The same for a method that solves modes. Each shape has those of its wings, less what is redundant.

    A wing goes with a stored shape whose modes span its own, if there is one.
    """
    stored = _stored(database)
    shapes: dict[str, Body] = {}
    cases: dict[str, StoredMassCase] = {}
    groups: dict[str, list[Wing]] = {}
    for wing in wings:
        hosts = [stored[wing.name]] if wing.name in stored else dict.fromkeys(stored.values())
        alike = [cast(Airframe, each) for each in hosts if not each.difference(wing.shape, MODE_SHAPES)]
        if host := next((each for each in alike if serves(each, wing.body)), None):
            name = host.name
            shapes[name] = host
        elif alike and wing.name in stored:
            raise InputError(
                f"the mode shapes of the wing {wing.name} are not those that this database was solved for; "
                "give its file another name, or run it into a new database"
            )
        else:
            name = name_of_shape(wing.shape, {key: own[0].shape for key, own in groups.items()}) or wing.name
            groups.setdefault(name, []).append(wing)
        cases[wing.name] = StoredMassCase.of(wing, name, modes[wing.name])
    return shapes | {name: replace(_spanning(own), name=name) for name, own in groups.items()}, cases


def _modes_to_solve(shape: Body, cases: Iterable[StoredMassCase], known: Sequence[str]) -> tuple[str, ...]:
    """Of those `known` to such a shape: its own, and any rigid one or gust that its mass cases name."""
    asked = {
        *cast(Airframe, shape).modes,
        *(mode for case in cases if case.shape == shape.name for mode in case.modes),
    }
    return tuple(mode for mode in known if mode in asked)


def _spanning(wings: Sequence[Wing]) -> Airframe:
    """The first structure is whole. The others' modes are named after their files."""
    first, *rest = [wing for wing in wings if wing.structure] or wings[:1]
    sample, others = first.shape.sample, []
    wanted = [shape for wing in rest for shape in shapes_of(wing.body, sample)]
    added = iter(needed(shapes_of(first.body, sample), wanted))
    for wing in rest:
        assert wing.structure
        if any(kept := list(islice(added, len(wing.structure.names)))):
            names = tuple(f"{wing.name}_{mode}" for mode in compress(wing.structure.names, kept))
            others.append(replace(wing.structure.only(kept), names=names))
    return replace(first.body, others=tuple(others))


def _stored(database: str | PathLike[str] | None) -> dict[str, Body]:
    """The shape of each mass case that a database has."""

    def read(folder: Folder) -> dict[str, Body]:
        if folder.is_vacant():
            return {}
        reader = Reader(folder)
        names = reader.coordinates[reader.layout.body]
        shapes = {
            n: replace(cast(Airframe, reader.body(n)), name=names[n]) for n in set(reader.mass_cases.values())
        }
        return {name: shapes[n] for name, n in reader.mass_cases.items()}

    return {} if database is None else retrying(lambda: read(Folder(database)))
