"""The steady flow, by local time steps on a coarse grid and then on the case's own."""

from dataclasses import dataclass

import numpy as np

from flutterdb.model.arrays import Floats
from flutterdb.model.case import Case
from flutterdb.solver.euler.flow import Flow, grid_faces
from flutterdb.solver.method import NOT_CONVERGED, FlowError
from flutterdb.solver.spacing import interpolation

BLOCK = 400  # steps between looks at the loads, on the medium grid
WINDOW = 5  # blocks over which they must have stopped changing
MOST_BLOCKS = 60
_SETTLED, _UNSETTLED = 3e-4, 5e-3  # in each side's force


@dataclass(frozen=True)
class SteadyFlow:
    flow: Flow
    state: Floats
    cp: Floats


def solve_steady(case: Case) -> SteadyFlow:
    coarse = Flow(case, *grid_faces(case.resolution / 2, case.settings.hinge))
    flow = Flow(case, *grid_faces(case.resolution, case.settings.hinge))
    start, _ = _relax(coarse, coarse.free_stream(), round(BLOCK * case.resolution / 2))
    state, spread = _relax(flow, _refine(coarse, start, flow), round(BLOCK * case.resolution))
    if spread > _UNSETTLED:
        raise FlowError(NOT_CONVERGED)
    return SteadyFlow(flow, state, flow.drift(state, 0.0)[1])


def _relax(flow: Flow, state: Floats, block: int) -> tuple[Floats, float]:
    """March until the forces rest, and say how much they still moved."""
    forces, done, spread = [], 0, np.inf
    # The steps follow the flow closely while it is still changing quickly.
    for count in [10] * 20 + [block] * MOST_BLOCKS:
        steps = flow.local_steps(state) * (0.5 if count < block else 1.0)
        state, cp = flow.checked_march(state, steps, flow.upwash(), np.zeros((count, 2, 2)), None, done)
        done += count
        if count == block:
            forces.append(cp @ np.diff(flow.faces))
            spread = float(np.ptp(forces[-WINDOW:], axis=0).max())
            if len(forces) >= WINDOW and spread < _SETTLED:
                break
    return state, spread


def _refine(coarse: Flow, state: Floats, fine: Flow) -> Floats:
    along, across = (
        interpolation(new[1:] + new[:-1], old[1:] + old[:-1])
        for new, old in ((fine.x, coarse.x), (fine.y, coarse.y))
    )
    refined = fine.free_stream()
    fine.halves(refined)[:] = np.tensordot(across, coarse.halves(state), axes=1) @ along.T
    return refined
