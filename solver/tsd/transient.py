"""What is kept of a small transient in each mode, and its transform to every k."""

import numpy as np

from flutterdb.model.arrays import Floats
from flutterdb.model.modes import LOADS
from flutterdb.model.result import History, Result
from flutterdb.solver.fourier import fill_from_histories, transfer
from flutterdb.solver.tsd.base import BaseFlow

_K_LIMIT = 1.25


def fill_from_ramp(base: BaseFlow, result: Result, time: Floats, ramp: Floats, outputs: Floats) -> None:
    """Fill a result from the `BaseFlow.outputs`, [step, mode, output], that follow a ramp from 0 to 1."""
    case = base.case
    final = base.outputs(base.settled, np.zeros_like(base.settled))
    limit, doubts = base.k_limit(_K_LIMIT), base.doubts()

    def history(m: int, part: slice) -> History:
        response = outputs[:, m, part].copy()
        return History(time, ramp, response, final[m, part], base.rate_orders[m], limit, doubts[m])

    loads, pressures = np.s_[: len(LOADS)], np.s_[len(LOADS) :]
    fill_from_histories(result, case, {mode: history(m, loads) for m, mode in enumerate(case.modes)})
    if case.settings.unsteady_pressures:
        cp = np.stack([transfer(history(m, pressures), case.k) for m in range(len(case.modes))], axis=-1)
        result.unsteady_cp = cp.reshape(len(case.k), *result.cp.shape, len(case.modes))
