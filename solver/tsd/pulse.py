"""Whitlow's pulse: one small Gaussian pulse in each mode, through the nonlinear marcher."""

import numpy as np
from scipy.interpolate import CubicSpline

from flutterdb.model.arrays import Floats
from flutterdb.model.result import Result
from flutterdb.solver.tsd.base import BaseFlow
from flutterdb.solver.tsd.indicial import check_stability
from flutterdb.solver.tsd.marching import Marcher
from flutterdb.solver.tsd.schedule import Schedule
from flutterdb.solver.tsd.stepping import Past, gain

_HEIGHT = 1e-4  # radians
_MIDDLE, _WIDTH = 1.0, 0.3


def run(base: BaseFlow, result: Result) -> None:
    check_stability(base)
    schedule = Schedule.of(base.case.resolution, start=2 * _MIDDLE)
    time = schedule.times
    pulse = _HEIGHT * np.exp(-(((time - _MIDDLE) / _WIDTH) ** 2))
    outputs = np.stack([_response(base, m, schedule, pulse) for m in range(len(base.case.modes))], axis=1)
    # A pulse has no spectrum at k = 0. Its integral is a ramp, which gives the same Q at every other k.
    ramp, response = (CubicSpline(time, values).antiderivative()(time) for values in (pulse, outputs))
    base.fill_from_ramp(result, time, ramp / ramp[-1], response / ramp[-1])


def _response(base: BaseFlow, m: int, schedule: Schedule, pulse: Floats) -> Floats:
    marcher = Marcher(base, schedule.runs[0][0], tolerance=1e-4 * _HEIGHT)
    rest = np.zeros_like(base.steady.state)
    outputs, inputs, values = [base.outputs(rest, rest)], Past(np.zeros(1)), iter(pulse[1:, None])
    for step, count in schedule.runs:
        for _ in range(count):
            value = next(values)
            input_rate = gain(step) * value + inputs.known_rate(step)
            state, rate = marcher.advance(value * base.by_input[m] + input_rate * base.by_input_rate[m])
            outputs.append(base.outputs(state - base.steady.state, rate))
            inputs.push(value)
        marcher.double_step()
        inputs.double_step()
    return np.array(outputs)
