"""What `plan` says: the runs, time and disk that a study needs, found without solving or writing."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from flutterdb.database.folder import Folder
from flutterdb.database.reader import retrying
from flutterdb.database.schema import CYCLES
from flutterdb.database.snapshot import Snapshot
from flutterdb.sweeps.plan import Plan, make_plan, places
from flutterdb.sweeps.pools import usable_cores
from flutterdb.sweeps.progress import duration
from flutterdb.sweeps.study import Study
from flutterdb.sweeps.summary import Extent, counted

_YARDSTICK = 0.045  # seconds, on an ordinary server's core
_OVERHEAD = 0.005  # seconds to pass a run on and save it, or to extend it from its histories
_ERROR_ESTIMATE = 1.35  # the coarser grid's run adds about this
_HISTORY_FILL = 0.4  # of the room for a history, most is padding, which compresses to nothing


@dataclass(frozen=True)
class Forecast:
    """`seconds` is on one core, and `disk` is the study's part of the database, in bytes."""

    study: Study
    plan: Plan
    refused: dict[str, Extent]
    seconds: float
    disk: float

    def lines(self) -> Iterator[str]:
        study, plan = self.study, self.plan
        sizes = " × ".join(f"{len(axis):,} {dim}" for dim, axis in study.box._asdict().items())
        yield f"{study.source}: {sizes}, method {study.settings.method}, {study.settings.grid} grid"
        yield f"{counted(plan.runs, 'run')} needed"
        yield f"  {plan.held:,} already in the database"
        yield f"  {len(plan.solve):,} to solve"
        if count := plan.only_extended:
            yield f"  {count:,} from stored histories, with no flow solution"
        for reason, extent in self.refused.items():
            yield f"  {extent.count:,} that the method cannot do: {reason}{extent.where(study.box)}"
        if study.refine:
            yield f"Refinement may add up to {counted(study.refinement_runs, 'run')}, counted below"
        cores = min(usable_cores(), len(plan.solve) + study.refinement_runs)
        here = f", or {duration(self.seconds / cores)} on {cores} cores here" if cores > 1 else ""
        yield f"Time: about {duration(self.seconds)} on one core{here}"
        yield f"Disk: about {_size(self.disk)}, and up to three times that while it is published"


def forecast(study: Study, database: Path | None, retry_failed: bool) -> Forecast:
    catalogue = study.catalogue([study.box])

    def planned() -> Plan:
        if database is None:
            return Plan(study.runs(study.box), solve=list(places(study)))
        snapshot = Snapshot(Folder(database), catalogue)
        snapshot.catalogue.check_size(study.source)
        return make_plan(study, [study.box], snapshot, retry_failed=retry_failed)

    plan = retrying(planned)
    refused: dict[str, Extent] = defaultdict(Extent)
    plan.set_aside_refused(study)
    for place, reason in plan.fail:
        refused[reason].add(1, place.values())
    cost = sum(study.method.cost(study.case(place)) for place in plan.solve)
    growth = study.refinement_runs / plan.runs
    if study.refine:
        cost += growth * sum(study.method.cost(study.case(place)) for place in places(study))
    seconds = cost * _YARDSTICK * (_ERROR_ESTIMATE if study.settings.estimate_error else 1)
    seconds += _OVERHEAD * (len(plan.solve) + len(plan.extend))
    return Forecast(study, plan, dict(refused), seconds, _disk(study) * (1 + growth))


def _disk(study: Study) -> float:
    catalogue = study.catalogue([study.box])
    names = [name for name in catalogue.expected() if name != "reason"]
    histories = [name for name in names if "history_" in name]
    if study.method.marches:
        slab = catalogue.slab_bytes(names) - (1 - _HISTORY_FILL) * catalogue.slab_bytes(histories)
    else:
        slab = catalogue.slab_bytes(set(names) - {*histories, *CYCLES})
    return 60_000 + slab * len(study.box.airfoil) * len(study.box.alpha)


def _size(count: float) -> str:
    value, unit = (count / 1e9, "GB") if count >= 1e9 else (count / 1e6, "MB")
    return f"{float(f'{value:.2g}'):g} {unit}"
