"""A finite amplitude: each k and mode is marched until its loads repeat."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from flutterdb.model.result import Result
from flutterdb.solver.cycles import NO_CYCLE, NOT_PERIODIC, Cycle, motion, periodic_cycle, store_cycle
from flutterdb.solver.fourier import UNRESOLVED
from flutterdb.solver.tsd.base import BaseFlow
from flutterdb.solver.tsd.indicial import check_stability
from flutterdb.solver.tsd.marching import Marcher
from flutterdb.solver.tsd.steady import FlowError
from flutterdb.solver.tsd.surface import shocks

_STEPS = 64  # to a cycle, on the medium grid
_K_LIMIT = 3.0


def run(base: BaseFlow, result: Result) -> None:
    check_stability(base)
    case = base.case
    for n, m in np.ndindex(result.status.shape):
        k, cell = case.k[n], np.zeros(result.status.shape, dtype=bool)
        cell[n, m] = True
        try:
            cycle = _settle(base, m, k)
        except FlowError as error:
            result.fail(str(error), cell)
            continue
        store_cycle(result, n, m, cycle, case.mode_shapes[m].peak(case.amplitude, k))
        result.doubt(base.doubts(cycle.worst_shocks)[m], cell)
        result.doubt(UNRESOLVED, cell & (k > base.k_limit(_K_LIMIT)))


def _settle(base: BaseFlow, m: int, k: float) -> Cycle:
    if k == 0:
        raise FlowError(NO_CYCLE)
    steps = round(_STEPS * base.case.resolution)
    try:
        cycle = periodic_cycle(march_cycles(base, m, k, steps), k)
    except FlowError:  # a shock crossed too many cells in one step
        cycle = periodic_cycle(march_cycles(base, m, k, 4 * steps), k)
    if cycle is None:
        raise FlowError(NOT_PERIODIC)
    return cycle


def march_cycles(base: BaseFlow, m: int, k: float, steps: int, start: float = 0.0) -> Iterator[Cycle]:
    """One cycle after another of the mth mode, which sets off from rest at the phase `start`."""
    peak = base.case.mode_shapes[m].peak(base.case.amplitude, k)
    marcher = Marcher(base, np.pi / k / steps, tolerance=1e-3 * np.radians(base.case.amplitude) + 1e-12)
    outputs, places = [base.outputs(base.steady.state, np.zeros_like(base.steady.state))], [base.shocks]
    for step in count(1):
        value, slope = motion(2 * np.pi * step / steps, start)
        state, rate = marcher.advance(peak * (value * base.by_motion[m] + 2 * k * slope * base.by_rate[m]))
        outputs.append(base.outputs(state, rate))
        places.append(shocks(base.equations, state))
        if step % steps == 0:
            yield Cycle(np.array(outputs), np.array(places))
            outputs, places = outputs[-1:], places[-1:]
