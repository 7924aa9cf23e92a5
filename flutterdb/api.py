"""The public functions that compute: `run` for a sweep, and `solve` for a few cases."""

import signal
import warnings
from collections.abc import Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any

from flutterdb.model.airfoil import Airfoil
from flutterdb.model.errors import DoubtfulWarning
from flutterdb.model.result import Status

if TYPE_CHECKING:
    import distributed
    import xarray

    from flutterdb.analysis.database import Database

AirfoilSource = str | PathLike[str] | Airfoil


def run(
    study: str | PathLike[str] | Mapping[str, Any],
    database: str | PathLike[str],
    *,
    workers: int | None = None,
    client: "distributed.Client | None" = None,
    slurm: bool = False,
    max_time: float | str | None = None,
    retry_failed: bool = False,
    progress: bool = True,
) -> "Database":
    """Compute what a database lacks of a study, and return the database.

    `study` is a study file, or a dict of its keys. It runs on `workers` local processes (by default, one for
    each core), on a Dask `client`, or on the jobs of its `[slurm]` table. At `max_time`, in seconds or as
    "2h", it saves what is done and returns with a warning. Ctrl-C and SIGTERM save what is done, and then
    raise KeyboardInterrupt and SystemExit(3). `progress` prints progress and a summary on standard error.
    """
    from flutterdb.analysis.database import open_database
    from flutterdb.sweeps.driver import run_study
    from flutterdb.sweeps.pools.choice import Where
    from flutterdb.sweeps.progress import say
    from flutterdb.sweeps.stop import Stop
    from flutterdb.sweeps.study import read_study

    where = Where(workers, client=client, slurm=slurm)
    with Stop(max_time) as stop:
        outcome = run_study(read_study(study), database, where, stop, retry_failed, progress)
    if progress:
        say("\n".join([*outcome.summary.lines(), *outcome.notes]))
    if stop.signal:
        raise KeyboardInterrupt if stop.signal == signal.SIGINT else SystemExit(3)
    for message in outcome.warnings:
        warnings.warn(message, stacklevel=2)
    return open_database(database)


def solve(airfoil: AirfoilSource | Sequence[AirfoilSource], mach: Any, **keys: Any) -> "xarray.Dataset":
    """Solve a few cases in this process, and return them laid out like a database.

    `keys` are those of a study file, such as `alpha`, `k`, `modes`, `method` and `options`. A case that fails
    holds NaN, with its `status` and `reason`. Failed and doubtful cases are warned about.
    """
    from flutterdb.database.dataset import to_dataset
    from flutterdb.files.airfoil import warn_of_notes
    from flutterdb.sweeps.direct import direct_study, solve_study
    from flutterdb.sweeps.summary import Summary

    study = direct_study(airfoil, {"mach": mach, **keys})
    for shape in study.airfoils.values():
        warn_of_notes(shape)
    block = solve_study(study)
    catalogue = block.catalogue
    summary = Summary(catalogue.axes)
    summary.add(block)
    if summary.reasons:
        category = DoubtfulWarning if summary.counts[Status.DOUBTFUL] else UserWarning
        warnings.warn("\n".join(summary.lines()), category, stacklevel=2)
    return to_dataset(block.arrays | catalogue.shapes(), catalogue.coordinates, catalogue.attributes)
