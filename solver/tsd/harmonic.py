"""The equations linearised about the steady flow, solved directly at each k (Ehlers, NASA CR-2257)."""

import numpy as np

from flutterdb.model.result import Result
from flutterdb.solver.fourier import UNRESOLVED
from flutterdb.solver.tsd.base import BaseFlow
from flutterdb.solver.tsd.indicial import ramp_response
from flutterdb.solver.tsd.schedule import Schedule
from flutterdb.solver.tsd.surface import pressure, surface_potential

_K_LIMIT = 3.0


def run(base: BaseFlow, result: Result) -> None:
    case, equations = base.case, base.equations
    # A harmonic solution about an unstable flow looks like any other. Only a transient shows it.
    if np.isfinite(base.shock).any():
        ramp_response(base, Schedule.of(case.resolution))
    if case.settings.unsteady_pressures:
        result.unsteady_cp = np.empty((len(case.k), *result.cp.shape, len(case.modes)), dtype=complex)
    for n, k in enumerate(case.k):
        rate = 2j * k
        factors = equations.factorise(base.jacobian.astype(complex), rate)
        state = factors.solve(equations.forcing(base.by_motion + rate * base.by_rate))
        result.q[n] = base.loads(state, rate * state).T
        if result.unsteady_cp is not None:
            potential = surface_potential(equations, state)
            result.unsteady_cp[n] = np.moveaxis(pressure(base.grid, potential, rate * potential), 0, -1)
    for m, doubt in enumerate(base.doubts()):
        result.doubt(doubt, np.arange(len(case.modes)) == m)
    result.doubt(UNRESOLVED, np.array(case.k)[:, None] > base.k_limit(_K_LIMIT))
