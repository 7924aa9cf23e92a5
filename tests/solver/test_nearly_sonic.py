"""Flows with weak shocks, or none, that are nearly sonic over much of the chord."""

from dataclasses import replace

import numpy as np
import pytest

from flutterdb.model.doubt import Advice
from flutterdb.model.trust import Status
from flutterdb.solver.chord_line import FORWARD_SHOCK, PLATEAU
from flutterdb.solver.fourier import NEARLY_SINGULAR
from flutterdb.solver.methods import extend_case, solve_case
from flutterdb.validation.check import case_of, mode_errors, solve

K = (0.02, 0.1, 0.35, 0.5, 0.75, 1.0)
# These doubt TSD itself, and are no excuse for solving it badly.
OF_THE_THEORY = {"", str(FORWARD_SHOCK), str(PLATEAU), Advice.EULER}


def assert_as_harmonic(*flow, method="tsd"):
    ours, theirs = (solve(*flow, K, method=name) for name in (method, "tsd-harmonic"))
    served = np.vectorize(lambda reason: set(reason.split("; ")) <= OF_THE_THEORY)(ours.reason)
    assert served[:2].all() if method == "tsd-pulse" else served.all()
    assert mode_errors(ours.q, theirs.q)[served].max() < (0.015 if method == "tsd-pulse" else 0.005)
    return ours


@pytest.mark.parametrize(
    ("name", "mach", "alpha"),
    [
        ("rae2822", 0.70, 1.5),
        ("rae2822", 0.704, 1.53),
        ("mbb_a3", 0.733, 0.9),
        ("rae2822", 0.717, 0.95),
        ("mbb_a3", 0.747, 0.5),
        ("sc20410", 0.778, -0.76),
    ],
)
def test_supercritical_sections_near_their_design_points(data, name, mach, alpha):
    assert_as_harmonic(data / f"airfoils/{name}.dat", mach, alpha)


@pytest.mark.parametrize("method", ["tsd", "tsd-pulse"])
def test_a_weak_shocks_entropy_makes_no_growing_mode(method):
    ours = assert_as_harmonic("naca2606", 0.7063, 1.544, method=method)
    isentropic = solve("naca2606", 0.7063, 1.544, K, options=(("entropy", False),))
    assert mode_errors(ours.q, isentropic.q)[:4].max() < 0.02


def test_q_is_smooth_while_two_weak_shocks_cross_cells(data):
    machs = np.linspace(0.696, 0.706, 11)
    q = np.array([solve(data / "airfoils/rae2822.dat", mach, 1.5, (0.1, 0.5)).q[:, 0, 0] for mach in machs])
    basis = np.vander(machs - 0.701, 3)
    assert basis @ np.linalg.lstsq(basis, q)[0] == pytest.approx(q, rel=0.01)


@pytest.mark.parametrize("method", ["tsd", "tsd-harmonic"])
def test_waves_that_ring_behind_a_shock_are_doubtful(data, method):
    result = solve(data / "airfoils/rae2822.dat", 0.6958, 1.82, (0.2, 0.5), method=method)
    assert "resolve" in result.reason[1, 0]
    assert "resolve" not in result.reason[0, 0]


@pytest.mark.parametrize(
    ("method", "grid"), [("tsd", "coarse"), ("tsd", "medium"), ("tsd-harmonic", "coarse")]
)
def test_a_nearly_singular_flow_is_doubtful_at_low_k(method, grid):
    case = case_of("biconvex3.8", 0.913, k=(0.0, 0.01, 0.1), method=method, grid=grid)
    result = solve_case(case)
    assert result.has(NEARLY_SINGULAR)[:, 0].tolist() == [True, True, False]
    if result.histories:
        assert extend_case(replace(case, k=(0.005,)), result.histories, {}).has(NEARLY_SINGULAR)[0, 0]


def test_a_strong_response_is_not_yet_singular():
    assert solve("biconvex3.8", 0.9, k=(0.01,)).status[0, 0] == Status.OK


def test_the_spike_at_a_round_nose_is_no_shock(data):
    assert np.isnan(solve(data / "airfoils/rae2822.dat", 0.68, 1.0).shock).all()


def test_a_real_shock_near_the_nose_is_kept():
    result = solve("naca0012", 0.6, 5.0)
    assert 0.05 < result.shock[0] < 0.25
    assert "strong enough" in result.reason[0, 0]
