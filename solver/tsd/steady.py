"""The steady flow, by Newton's method on a sequence of grids.

A captured shock moves about one cell a step, so coarse grids carry it most of the way. Where Newton's
steps fail, steps in physical time lead to a state that the flow would itself settle on. Every solution
starts from rest, so none depends on what was solved before.
"""

from dataclasses import dataclass

import numpy as np

from flutterdb.model.arrays import Floats
from flutterdb.model.case import Case
from flutterdb.solver.method import NOT_CONVERGED, UNSTABLE, FlowError
from flutterdb.solver.spacing import interpolation
from flutterdb.solver.tsd.equations import Equations
from flutterdb.solver.tsd.grid import FAR, build_grid
from flutterdb.solver.tsd.surface import steady_upwash

TOLERANCE = 1e-9  # of the last Newton step in φ, which leaves an error of about its square
MAX_CHANGE = 3.0  # in the local Mach number squared, in one step
_LEVELS = ((0.25, 1e-3), (0.5, 1e-3), (1.0, TOLERANCE))  # shares of the resolution
_PATIENCE = 20  # steps for which an unstable solution may be sought, so that it can be reported


@dataclass(frozen=True)
class SteadyFlow:
    equations: Equations
    upwash: Floats
    state: Floats


def solve_steady(case: Case, extent: tuple[float, float] = FAR) -> SteadyFlow:
    flow = None
    for share, tolerance in _LEVELS:
        grid = build_grid(case.mach, case.resolution * share, case.settings.hinge, extent)
        equations = Equations(grid, case.mach, case.settings.options)
        upwash = steady_upwash(grid, case.airfoil, case.alpha)
        start = np.zeros(equations.shape) if flow is None else refine(flow, equations)
        state, converged = converge(equations, upwash, start, tolerance)
        flow = SteadyFlow(equations, upwash, state)
    if flow is None or not converged:
        raise FlowError(NOT_CONVERGED)
    if np.abs(upwash.sum(axis=0)).max() < 1e-12 and np.abs(state[:, equations.jump_row]).max() > 1e-5:
        raise FlowError(UNSTABLE)  # a symmetric section has slid into a lifting flow
    return flow


def converge(
    equations: Equations, upwash: Floats, state: Floats, tolerance: float = TOLERANCE, most_steps: int = 150
) -> tuple[Floats, bool]:
    """Iterate from a state. `rate` is 1 / the step in time, and 0 for Newton's own step."""
    forcing = equations.forcing(upwash)
    rate, share, last = 0.0, 1.0, np.zeros_like(equations.excess(state))
    for count in range(most_steps):
        residual, jacobian = equations.linearise(state)
        factors = equations.factorise(jacobian, rate)
        # Newton's method can circle a fold for ever. Steps shorter than its growth time pass through it.
        if factors.negative and count >= _PATIENCE:
            rate = max(4 * rate, 0.05)
            continue
        step = factors.solve((forcing - residual)[None])[0]
        if rate == 0 and np.abs(step).max() < tolerance:
            return state + step, True
        change = equations.excess(step) + equations.beta2
        size = np.abs(change).max()
        if not size < MAX_CHANGE:
            rate = max(3 * rate, 0.02)
            if size < 3 * MAX_CHANGE:
                state = state + step * MAX_CHANGE / size
            continue
        undoes_last = np.vdot(change, last) < -0.7 * np.vdot(last, last)
        share = share / 2 if undoes_last else min(1.0, 2 * share)
        state, last = state + share * step, share * change
        if size < 1:
            rate = rate / 3 if rate > 0.005 else 0.0
    return state, False


def refine(coarse: SteadyFlow, fine: Equations) -> Floats:
    """Interpolate each half plane, and Γ, onto a finer grid."""
    old, new = coarse.equations.grid, fine.grid
    across = interpolation(new.y.centres, old.y.centres)
    jump = coarse.equations.jump_row
    state = interpolation(new.x.centres, old.x.centres) @ coarse.state
    lower, upper = state[:, jump - 1 :: -1] @ across.T, state[:, jump + 1 :] @ across.T
    return np.column_stack([lower[:, ::-1], state[:, jump], upper])
