"""Where `euler-fitted` shows `tsd` and `euler` to be off, their uncertainty says so, or else a flag."""

from dataclasses import replace

import numpy as np
import pytest

from flutterdb.analysis.lookup.uncertainty import look_uncertainty
from flutterdb.model.doubt import Advice
from flutterdb.model.trust import Status
from flutterdb.solver import chord_line
from flutterdb.solver.methods import extend_case, solve_case
from flutterdb.validation.check import case_of, mode_errors
from flutterdb.validation.ranges import lookup_of_result

K = (0.02, 0.2, 0.5, 1.0)


@pytest.mark.parametrize("flow", [("naca2412", 0.66, 0.3), ("naca64a010", 0.845, 0.0)])
def test_the_cells_that_are_far_off_are_as_uncertain(flow):
    case = case_of(*flow, K)
    result, fitted = solve_case(case), solve_case(case_of(*flow, K, method="euler-fitted"))
    far = mode_errors(result.q, fitted.q) > 0.15
    assert (result.status == Status.OK).all() and far.any()
    sizes = look_uncertainty(lookup_of_result(case, result), np.full(len(K), case.mach), np.array(K))[0]
    assert (np.abs(result.q - fitted.q)[:, :2].max(axis=1) < 2.5 * sizes.max(axis=1))[far].all()


def test_waves_at_a_forward_shock_are_flagged():
    result, fitted = (solve_case(case_of("naca0012", 0.7, 2.0, K, method=m)) for m in ("tsd", "euler-fitted"))
    assert list(result.reason[:, 0]) == ["", "", *[f"{chord_line.FORWARD_SHOCK}; {Advice.EULER}"] * 2]
    errors = mode_errors(result.q, fitted.q)
    assert errors[:2].max() < 0.15 < errors[2:].max()


def test_a_sharp_nose_at_incidence_is_flagged():
    case = case_of("biconvex6", 0.33, 3.0, K)
    result, fitted = solve_case(case), solve_case(case_of("biconvex6", 0.33, 3.0, K, method="euler-fitted"))
    assert mode_errors(result.q, fitted.q).max() > 0.15
    assert set(result.reason.ravel()) == {f"{chord_line.SHARP_NOSE}; {Advice.EULER}"}
    later = extend_case(case, result.histories, {})
    harmonic = solve_case(replace(case, settings=replace(case.settings, method="tsd-harmonic")))
    assert (later.reason == result.reason).all() and (harmonic.reason == result.reason).all()


@pytest.mark.parametrize(
    ("method", "name", "flow"),
    [("tsd", "rae2822", (0.73, 1.5)), pytest.param("euler", "sc20410", (0.76, 1.0), marks=pytest.mark.slow)],
)
def test_a_moment_that_is_far_off_is_flagged(data, method, name, flow):
    path = data / "airfoils" / f"{name}.dat"
    result, fitted = (solve_case(case_of(path, *flow, method=each)) for each in (method, "euler-fitted"))
    assert abs(result.q[0, 1, 0] - fitted.q[0, 1, 0]) > 0.35
    assert result.reason[0, 0] == f"{chord_line.PLATEAU}; {Advice.EULER}"
    assert fitted.reason[0, 0] == ""


def test_the_plate_stands_for_thin_airfoil_theory():
    assert (solve_case(case_of("flat", 0.3, 3.0, K)).status == Status.OK).all()
