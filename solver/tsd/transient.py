"""What is kept of a small transient in each mode, and its transform to every k."""

import numpy as np

from flutterdb.model.arrays import Floats
from flutterdb.model.result import History, Result
from flutterdb.solver.fourier import fill_from_histories, transfer
from flutterdb.solver.tsd.base import BaseFlow
from flutterdb.solver.tsd.surface import pressure, surface_potential

_K_LIMIT = 1.5


class Transient:
    """States are [mode, column, row], less the steady one. `settled` is their limit as τ → ∞."""

    def __init__(self, base: BaseFlow, time: Floats, motion: Floats, settled: Floats) -> None:
        self._base, self._time, self._motion = base, time, motion
        self._rows: list[Floats] = []
        self.record(settled, np.zeros_like(settled))
        self._final = self._rows.pop()
        self._rows.append(np.zeros_like(self._final))

    def record(self, state: Floats, rate: Floats) -> None:
        base = self._base
        row = base.loads(state, rate)
        if base.case.settings.unsteady_pressures:
            cp = pressure(base.grid, *(surface_potential(base.equations, field) for field in (state, rate)))
            row = np.hstack([row, cp.reshape(len(row), -1)])
        self._rows.append(row)

    @property
    def loads(self) -> Floats:
        """[step, mode, load]"""
        return np.array(self._rows)[:, :, :3]

    def fill(self, result: Result) -> None:
        base, case = self._base, self._base.case
        rows, limit, doubts = np.array(self._rows), base.k_limit(_K_LIMIT), base.doubts()

        def history(m: int, columns: slice) -> History:
            response, final = rows[:, m, columns].copy(), self._final[m, columns]
            return History(self._time, self._motion, response, final, base.rate_orders[m], limit, doubts[m])

        fill_from_histories(result, case, {mode: history(m, np.s_[:3]) for m, mode in enumerate(case.modes)})
        if case.settings.unsteady_pressures:
            cp = np.stack([transfer(history(m, np.s_[3:]), case.k) for m in range(len(case.modes))], axis=-1)
            result.unsteady_cp = cp.reshape(len(case.k), *result.cp.shape, len(case.modes))
