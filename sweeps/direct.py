"""Solving a small study in this process, with no database, Dask or xarray."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from flutterdb.database.block import Block
from flutterdb.database.entry import Entry
from flutterdb.database.schema import ALWAYS, RESULTS
from flutterdb.model.errors import InputError
from flutterdb.solver.methods import solve_case
from flutterdb.sweeps.job import extras_of
from flutterdb.sweeps.plan import places
from flutterdb.sweeps.pools import usable_cores
from flutterdb.sweeps.study import Study, study_from

MAX_BYTES = 2_000_000_000


def direct_study(airfoil: object, keys: Mapping[str, Any]) -> Study:
    for key in ("airfoils", "refine", "slurm"):
        if key in keys:
            raise InputError(f"solve does not take {key!r}; it is for flutterdb.run")
    study = study_from({"airfoils": airfoil, **keys}, "", Path())
    catalogue = study.catalogue([study.box])
    size = catalogue.slab_bytes(catalogue.expected()) * len(study.box.airfoil) * len(study.box.alpha)
    if size > MAX_BYTES:
        raise InputError(f"the grid is too large to solve in memory ({size / 1e9:.0f} GB); run it as a study")
    return study


def solve_study(study: Study) -> Block:
    """The results, as a database would hold them."""
    threads, asked = usable_cores(), extras_of(study.settings)
    entries = [
        Entry.of(place, solve_case(replace(study.case(place), threads=threads)), asked)
        for place in places(study)
    ]
    names = [name for name in RESULTS if name in ALWAYS or any(name in entry.values for entry in entries)]
    box = study.box
    block = Block(study.catalogue([box]), names, range(len(box.airfoil)), range(len(box.alpha)))
    for entry in entries:
        block.put(entry)
    return block
