"""From a study and what a database holds to the runs that are still needed.

A run is one base flow with all its small-amplitude cells, or one cell at a finite amplitude.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import compress, product
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from flutterdb.database.block import Block, has_value
from flutterdb.database.catalogue import Box
from flutterdb.database.entry import Place
from flutterdb.database.schema import Array
from flutterdb.model.result import Status
from flutterdb.sweeps.job import extras_of
from flutterdb.sweeps.study import Study

if TYPE_CHECKING:  # `solve` does without zarr
    from flutterdb.database.snapshot import Snapshot

_VARIABLES = ("reason", "history_rate_order", "coarse_history_rate_order")


class Shard(NamedTuple):
    """Every `total`th run of the whole study, from run `number`, whatever is already done."""

    number: int = 0
    total: int = 1


WHOLE = Shard()


@dataclass
class Plan:
    runs: int = 0
    held: int = 0  # runs that the database has in full
    solve: list[Place] = field(default_factory=list)
    extend: list[Place] = field(default_factory=list)  # new k, from stored histories
    fail: list[tuple[Place, str]] = field(default_factory=list)  # failures that are known without solving

    @property
    def only_extended(self) -> int:
        """How many runs need no flow solution. One may need it for a new mode, and extend its old ones."""
        solved = {(place.airfoil, place.alpha, place.mach) for place in self.solve if 0 in place.amplitude}
        return sum((place.airfoil, place.alpha, place.mach) not in solved for place in self.extend)

    def set_aside_refused(self, study: Study) -> None:
        """Move the runs that the method cannot do from `solve` to `fail`."""
        reasons = [(place, study.method.refusal(study.case(place))) for place in self.solve]
        self.solve = [place for place, reason in reasons if not reason]
        self.fail += [(place, reason) for place, reason in reasons if reason]


def make_plan(
    study: Study, boxes: Sequence[Box], snapshot: "Snapshot", shard: Shard = WHOLE, retry_failed: bool = False
) -> Plan:
    runs = sum(len(range(shard.number, study.runs(box), shard.total)) for box in boxes)
    plan = Plan(runs, held=runs)
    for span in snapshot.spans():
        block = snapshot.block(_VARIABLES, *span)
        for box in boxes:
            for place in _missing(study, box, block, shard, retry_failed):
                plan.held -= 1
                _assign(plan, study, block, place, retry_failed)
    return plan


def places(study: Study) -> Iterator[Place]:
    """Every run of a study, in order."""
    box, small = study.box, study.small_amplitudes
    for flow in product(box.airfoil, box.alpha, box.mach):
        if small:
            yield Place(*flow, box.amplitude[:small], box.k, box.mode)
        for amplitude, k, mode in product(box.amplitude[small:], box.k, box.mode):
            yield Place(*flow, (amplitude,), (k,), (mode,))


def run_numbers(study: Study, box: Box, block: Block) -> Array:
    """For each of a box's cells in a block, the place of its run in the box's order."""
    airfoils, alphas = (np.flatnonzero(block.holds(dim, getattr(box, dim))) for dim in ("airfoil", "alpha"))
    flows = (airfoils[:, None] * len(box.alpha) + alphas)[..., None] * len(box.mach) + range(len(box.mach))
    within = np.zeros((len(box.amplitude), len(box.k), len(box.mode)), int)
    finite = within[study.small_amplitudes :]
    finite[...] = np.arange(finite.size).reshape(finite.shape) + min(study.small_amplitudes, 1)
    numbers: Array = flows[:, :, None, :, None, None] * study.runs_per_flow + within[:, None]
    return numbers


def _missing(study: Study, box: Box, block: Block, shard: Shard, retry_failed: bool) -> Iterator[Place]:
    airfoils = list(compress(box.airfoil, block.holds("airfoil", box.airfoil)))
    alphas = list(compress(box.alpha, block.holds("alpha", box.alpha)))
    if not airfoils or not alphas:
        return
    cells, asked, small = block.cells(box), extras_of(study.settings), study.small_amplitudes
    status = block.arrays["status"][cells]
    missing = (status == Status.PENDING) | ((status == Status.FAILED) & retry_failed)
    missing |= has_value(status) & (block.arrays["extras"][cells] & asked != asked)
    if shard.total > 1:
        missing &= run_numbers(study, box, block) % shard.total == shard.number
    for i, j, m in np.argwhere(missing.any(axis=(2, 4, 5))).tolist():
        flow, here = (airfoils[i], alphas[j], box.mach[m]), missing[i, j, :, m]
        if here[:small].any():
            k, modes = here[:small].any(axis=(0, 2)), here[:small].any(axis=(0, 1))
            all_k = box.k if k.all() else tuple(compress(box.k, k))
            yield Place(*flow, box.amplitude[:small], all_k, tuple(compress(box.mode, modes)))
        for a, n, mode in np.argwhere(here[small:]).tolist():
            yield Place(*flow, (box.amplitude[small + a],), (box.k[n],), (box.mode[mode],))


def _assign(plan: Plan, study: Study, block: Block, place: Place, retry_failed: bool) -> None:
    """Share a run's modes out among those that need a flow solution and those that do not."""
    if "history_rate_order" not in block.arrays or place.amplitude != (0.0,):
        plan.solve.append(place)
        return
    settings, (i, j, m) = study.settings, block.flow(place)
    coarse = block.arrays.get("coarse_history_rate_order")
    extend: list[str] = []
    solve: list[str] = []
    for mode in place.mode:
        n = block.catalogue.index["mode"][mode]
        if block.arrays["history_rate_order"][i, j, m, n] >= 0:
            lacks_coarse = settings.estimate_error and (coarse is None or coarse[i, j, m, n] < 0)
            (solve if lacks_coarse or settings.unsteady_pressures else extend).append(mode)
            continue
        # A flow that left no history failed as a whole, and would fail again at any other k.
        status = block.arrays["status"][i, j, 0, m, :, n]
        reasons = set(block.arrays["reason"][i, j, 0, m, :, n][status == Status.FAILED])
        if len(reasons) == 1 and not retry_failed and not has_value(status).any():
            plan.fail.append((place.of_modes([mode]), reasons.pop()))
        else:
            solve.append(mode)
    if extend:
        plan.extend.append(place.of_modes(extend))
    if solve:
        plan.solve.append(place.of_modes(solve))
