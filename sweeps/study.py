"""The study file: what to compute, checked in full before any work starts."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from flutterdb.database.catalogue import Catalogue
from flutterdb.database.entry import Place
from flutterdb.database.layout import Box, rounded
from flutterdb.database.mass_case import StoredMassCase
from flutterdb.files.toml import read_toml
from flutterdb.model.body import Body
from flutterdb.model.case import GRIDS, Case, Settings
from flutterdb.model.condition import AXES
from flutterdb.model.errors import InputError
from flutterdb.model.keys import validate
from flutterdb.model.wing import Wing
from flutterdb.solver.method import Method
from flutterdb.solver.methods import complete_options, get_method
from flutterdb.sweeps.default_method import Choice, default_method, matched_settings
from flutterdb.sweeps.mass_cases import solved_shapes
from flutterdb.sweeps.slurm_settings import SlurmTable
from flutterdb.sweeps.study_bodies import modes_of_each, read_bodies
from flutterdb.sweeps.study_keys import CommonKeys, Refine, StudyKeys, Values

MAX_RUNS = 2_000_000

File = str | os.PathLike[str]


@dataclass(frozen=True)
class Study:
    """`source` names it in messages. `record` is the study with its defaults filled in.

    `boxes` are its cells, and `box` holds them all. They differ only where its wings have different modes.
    """

    source: str
    bodies: Mapping[str, Body]
    box: Box
    boxes: tuple[Box, ...]
    settings: Settings
    refine: Refine | None
    slurm_keys: Mapping[str, Any]
    record: Mapping[str, Any]
    choice: Choice
    notes: tuple[str, ...]  # of what was done to its files
    mass_cases: Mapping[str, StoredMassCase]

    @cached_property
    def method(self) -> Method:
        return get_method(self.settings.method, self.settings.body)

    @cached_property
    def gigabytes(self) -> float:
        """What its largest run takes, or 0 if that is little."""
        return max(self.method.gigabytes(body, self.settings) for body in self.bodies.values())

    @property
    def slurm(self) -> SlurmTable:
        return SlurmTable(self.slurm_keys, self.gigabytes)

    @property
    def remarks(self) -> list[str]:
        """What a user is told first: why the method was chosen, if the study named none, and the notes."""
        return [str(self.choice), *self.notes] if self.choice.reason else list(self.notes)

    def loads(self, body: str) -> tuple[str, ...]:
        """Of a body that a database stores, whose loads follow from its modes."""
        return self._loads[body]

    @cached_property
    def _loads(self) -> dict[str, tuple[str, ...]]:
        found: dict[str, tuple[str, ...]] = {}
        for box in self.boxes:
            names = box[self.settings.body]
            found |= dict.fromkeys(names, self.settings.basis(box["mode"], self.bodies[names[0]]).load_names)
        return found

    @cached_property
    def small_amplitudes(self) -> int:
        """How many of the first amplitudes one run serves, for every k and mode."""
        return int(self.box["amplitude"][0] == 0) if self.method.marches else len(self.box["amplitude"])

    @cached_property
    def runs_per_flow(self) -> int:
        box, small = self.box, self.small_amplitudes
        return min(small, 1) + (len(box["amplitude"]) - small) * len(box["k"]) * len(box["mode"])

    def runs(self, box: Box) -> int:
        return box.slab_count * len(box["mach"]) * self.runs_per_flow

    @property
    def refinement_runs(self) -> int:
        """The most runs that refinement may add."""
        return self.box.slab_count * self.runs_per_flow * self.refine.budget if self.refine else 0

    def catalogue(self, boxes: Iterable[Box]) -> Catalogue:
        method = self.method
        return Catalogue(
            self.settings,
            method.revision,
            self.bodies,
            tuple(boxes),
            (self.record,),
            {"step": method.history_samples} if method.history_samples else {},
            self.mass_cases,
        )

    def case(self, place: Place) -> Case:
        amplitude = place.amplitude[0] if self.method.marches else 0.0
        return Case(self.bodies[place.body], place.condition, place.k, place.mode, amplitude, self.settings)


def read_study(study: File | Mapping[str, Any], database: File | None = None) -> Study:
    """A study from its file, or from its keys. If it names no method, it goes on with that of `database`."""
    if isinstance(study, Mapping):
        return study_from(study, "study", Path(), database)
    return study_from(read_toml(Path(study)), os.fspath(study), Path(study).parent, database)


def study_from(
    data: Mapping[str, Any], source: str, folder: Path, database: File | None = None, own_modes: bool = False
) -> Study:
    """Paths of airfoils and wings count from `folder`.

    Wings of one shape are solved once, on that shape's basis; or with `own_modes`, each on its own modes.
    """
    prefix = f"{source}: " if source else ""
    _refuse_misplaced_keys(data, prefix)
    stated = {key: value for key, value in data.items() if value is not None or key not in (*AXES, "method")}
    keys = validate(StudyKeys, stated, source)
    try:
        study = _study(keys, source, folder, database, own_modes)
        _check(study, keys)
    except InputError as error:
        raise InputError(f"{prefix}{error}") from None
    study.catalogue(study.boxes).check_size(source or "study")
    return study


def _study(keys: CommonKeys, source: str, folder: Path, database: File | None, own_modes: bool) -> Study:
    kind, given = read_bodies(keys, folder)
    axes = _axes(keys)
    bodies: Mapping[str, Body] = {name: each.body for name, each in given.items()}
    if keys.method:
        choice = Choice(keys.method)
    else:
        choice = default_method(kind, bodies.values(), keys.options, database)
    method = get_method(choice.method, kind)
    settings = _settings(keys, choice, kind, bodies.values())
    modes = modes_of_each(keys, bodies)
    asked = dict.fromkeys(mode for own in dict.fromkeys(modes.values()) for mode in own)
    cases: Mapping[str, StoredMassCase] = {}
    if not own_modes and (wings := [each for each in given.values() if isinstance(each, Wing)]):
        bodies, modes, cases = solved_shapes(wings, modes, method, keys, database)
    boxes = _boxes(keys, modes, kind, axes)
    box = Catalogue(settings, method.revision, bodies, boxes).axes
    record = {
        f"{kind}s": list(given),
        **{key: list(box[key]) for key in ("mach", "k", *axes, "amplitude")},
        "modes": list(asked),
        **_recorded(settings),
        **({"refine": keys.refine.model_dump()} if keys.refine else {}),
    }
    return Study(
        source=source,
        bodies=bodies,
        box=box,
        boxes=boxes,
        settings=settings,
        refine=keys.refine,
        slurm_keys=keys.slurm,
        record=record,
        choice=choice,
        notes=tuple(f"{name}: {note}" for name, each in given.items() for note in each.notes),
        mass_cases=cases,
    )


def _settings(keys: CommonKeys, choice: Choice, kind: str, bodies: Iterable[Body]) -> Settings:
    """What the study leaves unsaid is as its shapes were matched, if they were."""
    grid, options = matched_settings(bodies, choice.method)
    return Settings(
        method=choice.method,
        grid=grid if grid in GRIDS and "grid" not in keys.model_fields_set else keys.grid,
        options=_options(choice, options | keys.options),
        axis=rounded(keys.axis),
        hinge=rounded(keys.hinge),
        unsteady_pressures=keys.unsteady_pressures,
        estimate_error=keys.estimate_error,
        shapes=keys.shapes,
        body=kind,
    )


def _check(study: Study, keys: CommonKeys) -> None:
    """Refuse keys that do not go together, what the method cannot do, and too many runs."""
    method, settings, first = study.method, study.settings, study.boxes[0]
    axes = first.layout.axes
    if keys.refine and len(keys.mach) < 2:
        raise InputError("refine: needs at least two Mach numbers to start from")
    basis = settings.basis(first["mode"], study.bodies[first[settings.body][0]])
    if lack := method.lacks(axes, basis, keys.amplitude[-1]):
        raise InputError(lack)
    for name, body in study.bodies.items():
        if objection := method.objection(body, settings):
            raise InputError(f"{name}: {objection}")
    if "transition" in keys.options and "reynolds" not in axes:
        raise InputError("the option transition is for a boundary layer; give reynolds too")
    if (runs := study.runs(study.box) + study.refinement_runs) > MAX_RUNS:
        raise InputError(f"the grid is too large: it needs {runs:,} runs, and the limit is {MAX_RUNS:,}")


def _refuse_misplaced_keys(data: Mapping[str, Any], prefix: str) -> None:
    """In TOML, a key that is added at the end of a file falls into its last table."""
    for table in ("options", "shapes"):
        inner = data.get(table)
        if not isinstance(inner, Mapping):
            continue
        for key, value in inner.items():
            if key in StudyKeys.model_fields and (table == "options" or not isinstance(value, Mapping)):
                raise InputError(f"{prefix}the key {key!r} is under [{table}]; move it above that line")


def _recorded(settings: Settings) -> dict[str, Any]:
    """As a study would give them."""
    keys = asdict(settings)
    del keys["body"]
    if not keys["shapes"]:
        del keys["shapes"]
    return keys


def _options(choice: Choice, given: dict[str, Any]) -> dict[str, Any]:
    """A refusal names the method, so it must also say why that was chosen."""
    try:
        return complete_options(choice.method, given)
    except InputError as error:
        raise InputError(f"{error}. {choice}" if choice.reason else str(error)) from None


def _axes(keys: CommonKeys) -> dict[str, Values]:
    """The values on each axis of the condition that the study has."""
    axes = {name: values for name in AXES if (values := getattr(keys, name))}
    displaced = {AXES[name].in_place_of: name for name in axes}
    for name, each in AXES.items():
        if name in axes and name in displaced:
            raise InputError(f"give {name} or {displaced[name]}, not both: one is found from the other")
        if name not in displaced and each.default is not None:
            axes.setdefault(name, (each.default,))
    return {name: axes[name] for name in AXES if name in axes}


def _boxes(
    keys: CommonKeys, modes: Mapping[str, tuple[str, ...]], kind: str, axes: Mapping[str, Values]
) -> tuple[Box, ...]:
    """One for each set of bodies that have the same modes."""
    groups: dict[tuple[str, ...], list[str]] = {}
    for name, own in modes.items():
        groups.setdefault(own, []).append(name)
    cells = {**axes, "amplitude": keys.amplitude, "mach": keys.mach, "k": keys.k}
    return tuple(Box({kind: tuple(names), **cells, "mode": own}) for own, names in groups.items())
