"""The steady flow, by Newton's method on a sequence of grids.

A captured shock moves about one cell a step, so coarse grids carry it most of the way. Where Newton's
steps fail, steps in physical time lead to a state that the flow would itself settle on. Every solution
starts from rest, so none depends on what was solved before.
"""

from dataclasses import dataclass

import numpy as np

from flutterdb.model.arrays import Floats
from flutterdb.model.case import Case
from flutterdb.solver.tsd.equations import Equations
from flutterdb.solver.tsd.grid import FAR, build_grid
from flutterdb.solver.tsd.surface import steady_upwash

TOLERANCE = 1e-11  # the last step's greatest change in φ
P=dict(lim=3.0,rej=10,up=3,r0=.02,bk=.7,lo=1.,dn=3,rz=.005,levels=(.25,.5),n=80,ctol=1e-3)
LOG=[]

class FlowError(Exception):
    """There is no usable flow. The message is the failed result's reason."""


@dataclass(frozen=True)
class SteadyFlow:
    equations: Equations
    upwash: Floats
    state: Floats


def solve_steady(case: Case, extent: tuple[float, float] = FAR) -> SteadyFlow:
    flow = None
    for share in (*P['levels'], 1.0):
        grid = build_grid(case.mach, case.resolution * share, case.settings.hinge, extent)
        equations = Equations(grid, case.mach, case.settings.options)
        upwash = steady_upwash(grid, case.airfoil, case.alpha)
        start = np.zeros(equations.shape) if flow is None else _refine(flow, equations)
        state, converged = converge(equations, upwash, start, TOLERANCE if share == 1 else P['ctol'])
        flow = SteadyFlow(equations, upwash, state)
    if not converged:
        raise FlowError("the steady flow did not converge")
    return flow


def converge(equations: Equations, upwash: Floats, state: Floats, tolerance: float) -> tuple[Floats, bool]:
    forcing = equations.forcing(upwash)
    LOG.append([])
    rate = 0.0
    last = np.zeros_like(state); damping=1.
    for _ in range(P['n']):
        residual, jacobian = equations.linearise(state)
        factors=equations.factorise(jacobian, rate)
        step = factors.solve((forcing - residual)[None])[0]
        change = equations.excess(step) + equations.beta2
        size = np.abs(change).max()
        LOG[-1].append(size)
        if not size < P['lim']:
            rate = max(P['up'] * rate, P['r0'])
            if not size < P['rej']: continue
            state = state + step*P['lim']/size
            continue
        if rate == 0 and np.abs(step).max() < tolerance:
            return state + step, True
        back = np.vdot(change, last[1:]) < -P['bk'] * np.vdot(last,last)
        damping = damping/2 if back and last.any() else min(1,damping*2)
        last[1:] = change*damping
        state = state + step*damping
        if size < P['lo']:
            rate = rate / P['dn'] if rate > P['rz'] else 0.0
    return state, False


def _refine(coarse: SteadyFlow, fine: Equations) -> Floats:
    """Interpolate each half plane, and Γ, onto a finer grid."""
    old, new = coarse.equations.grid, fine.grid
    across = _interpolation(new.y.centres, old.y.centres)
    jump = coarse.equations.jump_row
    state = _interpolation(new.x.centres, old.x.centres) @ coarse.state
    lower, upper = state[:, jump - 1 :: -1] @ across.T, state[:, jump + 1 :] @ across.T
    return np.column_stack([lower[:, ::-1], state[:, jump], upper])


def _interpolation(new: Floats, old: Floats) -> Floats:
    place = np.interp(new, old, np.arange(len(old)))
    return np.maximum(0, 1 - np.abs(place[:, None] - np.arange(len(old))))
