"""The order at which Q converges as a grid is refined, from the changes between three grids."""

import numpy as np
import pytest

from flutterdb.model.case import GRIDS
from flutterdb.solver.methods import solve_case
from flutterdb.solver.wing import response
from flutterdb.validation.check import case_of
from flutterdb.validation.planforms import simple_wing
from flutterdb.validation.wings import solve_wing

K, MODES = (0.1, 0.5), ("plunge", "pitch")


def order(monkeypatch, solve, resolutions):
    """`solve` is on the coarse grid, which is given each of the resolutions in turn."""
    found = []
    for resolution in resolutions:
        monkeypatch.setitem(GRIDS, "coarse", resolution)
        found.append(solve().q[:, :2])
    first, second = (np.linalg.norm(change) for change in np.diff(found, axis=0))
    return np.log(first / second) / np.log(resolutions[1] / resolutions[0])


@pytest.mark.parametrize("mach", [0.5, 0.8])
def test_euler_fitted_converges_faster_than_its_error_estimate_assumes(monkeypatch, mach):
    """Its scheme is of second order, but the tail's corner and a shock hold the loads to about 1.5."""
    case = case_of("naca0012", mach, 0.0, K, MODES, method="euler-fitted", grid="coarse")
    assert 1.25 < order(monkeypatch, lambda: solve_case(case), (0.25, 0.5, 1.0)) < 2.5


def swept_wing(method):
    wing = simple_wing("swept", [(0, 0, 1), (2, 0.8, 0.5)], "naca64a006")
    return lambda: solve_wing(wing, 0.8, 0.0, (0.1, 0.3), MODES, method=method, grid="coarse")


@pytest.mark.parametrize("method", ["linear", "tsd"])
def test_a_wing_does_too_while_its_waves_set_the_error(monkeypatch, method):
    assert order(monkeypatch, swept_wing(method), (0.5, 0.8, 1.28)) > 1.25


@pytest.mark.slow
@pytest.mark.parametrize("method", ["linear", "tsd"])
def test_beyond_the_medium_grid_a_wings_edges_hold_it_to_the_first_order(monkeypatch, method):
    """The changes are then under the least uncertainty that a table gives, which is 0.7%.

    They are also under the march's own tolerances, so those are tightened to leave the grid's error alone.
    """
    for aim in ("_AIM", "_AIM_AT_REST", "_FIT_AIM"):
        monkeypatch.setattr(response, aim, getattr(response, aim) / 10)
    solve, found = swept_wing(method), []
    assert 0.75 < order(monkeypatch, lambda: found.append(solve()) or found[-1], (0.625, 1.0, 1.6)) < 3
    medium, fine = (each.q[:, :2] for each in found[1:])
    assert np.abs(fine - medium).max() < 0.005 * np.abs(fine).max()
