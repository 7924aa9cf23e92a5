"""The wing's solver, against a doublet lattice, a section and its own steady flows."""

import numpy as np
import pytest

from flutterdb.model.airframe import SPAN_STATIONS
from flutterdb.model.case import WING, Case, Settings
from flutterdb.model.condition import Condition
from flutterdb.model.motion import ControlSurface
from flutterdb.model.trust import Status
from flutterdb.solver import rational
from flutterdb.solver.fourier import NEARLY_SINGULAR
from flutterdb.solver.krylov import UNCHECKED
from flutterdb.solver.limits import STEEP
from flutterdb.solver.method import NOT_CONVERGED, UNSTABLE
from flutterdb.solver.methods import solve_case
from flutterdb.solver.projection import WAVY, Projection
from flutterdb.solver.wing import gmres, limits, response
from flutterdb.solver.wing.equations import WingEquations
from flutterdb.solver.wing.factors import Factors
from flutterdb.solver.wing.grid import build_grid
from flutterdb.solver.wing.steady import solve_steady
from flutterdb.validation.check import solve
from flutterdb.validation.planforms import FLAT_WINGS, altered, simple_wing
from flutterdb.validation.wing_shapes import column_errors
from flutterdb.validation.wings import lattice_errors, solve_wing
from tests.wings import lattice
from tests.wings.conftest import BEAM, STATIONS, wing_of

SWEPT = [(0, 0, 1), (1.6, 0.8, 0.55)]
CAMBERED = simple_wing("cambered", SWEPT, "naca2410")


@pytest.mark.parametrize("name", ["unswept", "swept", "antisymmetric"])
def test_flat_wings_have_the_doublet_lattices_forces(name):
    assert lattice_errors(FLAT_WINGS[name], 0.8).max() < 0.03


def test_a_wing_in_metres_and_off_the_origin_has_panelaeros_forces():
    wing = simple_wing("large", [(1, 4, 3), (7, 6, 1.5)])
    modes = ["plunge", "pitch", "roll", "mode_2", "gust"]
    basis, q = (
        wing.basis(modes, Settings()),
        solve_wing(wing, 0.5, 0, (0.2,), tuple(modes), method="linear").q[0],
    )
    theirs = lattice.extrapolated(wing, modes, 0.5, 0.2, boxes=(4, 6))
    assert q[basis.rows] * np.array(list(basis.forces.values()))[:, None] == pytest.approx(
        theirs, abs=0.02 * np.abs(theirs).max()
    )


def test_the_middle_of_a_long_wing_has_its_sections_shock():
    wing = solve_wing(simple_wing("long", [(0, 0, 1), (30, 0, 1)], "naca64a010"), 0.82, 0, (0.2,), ("pitch",))
    section = solve("naca64a010", 0.82, k=(0.2,))
    assert wing.shock[0] == pytest.approx(section.shock, abs=0.02)
    assert wing.q[0, :2] == pytest.approx(section.q[0, :2], abs=0.05 * abs(section.q[0, 0, 0]))


def test_the_jacobian_is_the_residuals_derivative():
    flow = solve_steady(Case(CAMBERED, Condition(0.84, 2.0), settings=Settings(grid="coarse", body=WING)))
    equations, turn = flow.equations, np.random.default_rng(0).normal(size=flow.state.shape) * 1e-9
    change = (equations.residual(flow.state + turn) - equations.residual(flow.state - turn)) / 2
    found = equations.factorise(equations.linearise(flow.state)[1], tolerance=1e-6).solve(change[None])[0]
    assert equations.excess(flow.state).max() > 0.3
    assert found == pytest.approx(turn, abs=1e-11)


def test_uniform_flow_crosses_a_cranked_grid_undisturbed():
    grid = build_grid(FLAT_WINGS["cranked"], 0.8, 0.6)
    equations = WingEquations(grid, Case(FLAT_WINGS["cranked"], Condition(0.8)), 0)
    state = (0.05 * grid.centres + 0.2 * grid.span.centres[:, None])[..., None] * (
        equations.first.heights > 0
    )
    assert np.abs(equations.residual(state)[1:-1, 2:-1]).max() < 1e-10


def test_the_slope_is_a_difference_of_steady_flows_and_a_lift_can_be_asked_for():
    level, low, high = (
        solve_wing(CAMBERED, 0.83, a, (1e-4,), ("plunge", "pitch"), grid="coarse") for a in (1, 0.99, 1.01)
    )
    assert level.slope[:, 1] == pytest.approx(
        (high.steady - low.steady) / np.radians(0.02), rel=0.01, abs=0.01
    )
    assert level.q[0, :, 0] == pytest.approx(1e-4j * level.slope[:, 1], rel=0.01, abs=1e-6)
    settings = Settings(grid="coarse", body=WING)
    at_lift = solve_case(
        Case(CAMBERED, Condition(0.83, cl=level.steady[0]), (0.1,), ("pitch",), settings=settings)
    )
    assert at_lift.incidence == pytest.approx(1, abs=1e-3)
    chords = CAMBERED.planform.chord_at(1.6 * SPAN_STATIONS)
    assert np.trapezoid(
        level.section_lift * chords, 1.6 * SPAN_STATIONS
    ) / CAMBERED.planform.area == pytest.approx(level.steady[0], rel=0.02)


def test_a_symmetric_flow_is_solved_on_half_the_grid_with_the_same_result():
    wing = simple_wing("level", SWEPT, "naca64a008")
    half, whole = (
        solve_wing(wing, 0.88, alpha, (0.1, 0.4), ("mode_2",), grid="coarse").q for alpha in (0, 1e-6)
    )
    assert half == pytest.approx(whole, abs=0.005 * np.abs(whole).max())


def test_twist_is_incidence_and_pressures_add_up_to_the_lift():
    wing, keys = FLAT_WINGS["swept"], {"method": "linear", "grid": "coarse", "unsteady_pressures": True}
    twisted = solve_wing(altered(wing, twist=np.array([2.0, 2.0])), 0.5, 0, (0.0,), ("pitch",), **keys)
    assert twisted.steady == pytest.approx(np.radians(2) * twisted.q[0, :, 0].real, rel=1e-3)
    assert twisted.cp == pytest.approx(np.radians(2) * twisted.unsteady_cp[0, ..., 0].real, abs=1e-3)


@pytest.mark.parametrize(
    ("wing", "mach", "alpha", "cause"),
    [
        (simple_wing("delta", [(0, 0, 1), (0.35, 1, 0)]), 0.3, 0, limits.VORTEX.cause),
        (altered(CAMBERED, twist=np.array([3.0, 0])), 0.3, 5, "incidence passes"),
        (simple_wing("thick", [(0, 0, 1), (4, 0, 1)], "naca2412"), 0.8, 3, "separate"),
    ],
    ids=range(3),
)
def test_what_cannot_be_trusted_is_flagged(wing, mach, alpha, cause):
    result = solve_wing(wing, mach, alpha, (0.1,), ("pitch",), grid="coarse")
    assert (result.status[0, 0], str(cause) in result.reason[0, 0]) == (Status.DOUBTFUL, True)


def test_a_narrow_control_surface_makes_only_its_own_mode_doubtful():
    wing = altered(CAMBERED, controls=(ControlSurface("tab", 0.98, 1, 1.4),))
    result = solve_wing(wing, 0.3, 0, (0.1,), ("pitch", "tab"), grid="coarse")
    assert result.has(limits.NARROW).tolist() == [[False, True]]


def test_a_twisted_root_is_too_steep_only_where_its_lift_shows_it():
    """A short stretch of twist is washed out by its own downwash, and a long one is not."""
    found = []
    for span in (1.6, 30):
        wing = altered(
            simple_wing("twisted", [(0, 0, 1), (span, 0, 1)], "naca0012"), twist=np.array([8.0, -2])
        )
        result = solve_wing(wing, 0.3, 0, (0.1,), ("pitch",), grid="coarse")
        found.append([doubt.span for doubt in result.doubts if doubt.code == STEEP.code])
    assert found == [[], [(0.0, 0.3)]]  # the twist is 6° at 20%, within a strip


@pytest.mark.parametrize(("alpha", "is_steep"), [(5.0, False), (7.0, True), (-7.0, True)])
def test_the_lift_of_camber_is_not_taken_for_a_twist(alpha, is_steep):
    """NACA 4412 has no lift at −4.15°, by thin-airfoil theory."""
    wing = simple_wing("twisted", [(0, 0, 1), (30, 0, 1)], "naca4412")
    wing = altered(wing, twist=np.array([8.0, -8]))
    case = Case(wing, Condition(0.0, 0.0), (0.1,), ("pitch",), settings=Settings(WING))
    y, lifts = np.array([0.0, 15, 30]), np.full(3, 2 * np.pi * np.radians(alpha + 4.15))
    assert limits.too_steep(case, 0.0, y, np.ones(3), lifts).tolist() == [is_steep, False, is_steep]


def test_a_doubt_of_the_theory_names_the_method_that_settles_it():
    thick = simple_wing("thick", [(0, 0, 1), (4, 0, 1)], "naca0024")
    assert (
        "use the method euler-fitted"
        in solve_wing(thick, 0.4, 0, (0.1,), ("pitch",), grid="coarse").reason.item()
    )


def test_a_doubt_names_the_side_and_the_strips_that_have_it():
    wing = simple_wing("long", [(0, 0, 1), (6, 0, 1)], "naca0012")
    result = solve_wing(altered(wing, twist=np.array([0.0, -5])), 0.77, 0, (0.1,), ("pitch",), grid="coarse")
    (doubt,) = (each for each in result.doubts if each.code == "strong-shock")
    assert doubt.side == "lower" and "Reynolds number" in doubt.advice
    assert 0.2 < doubt.span[0] < 0.7 < doubt.span[1]
    assert f"on the lower side, from {doubt.span[0]:.0%} to" in result.reason.item()


@pytest.mark.parametrize("mach", [0, 0.02, 0.08])
def test_a_slender_beam_is_stable_and_ok_from_mach_0(mach):
    wing = wing_of("station = [{ y = 0, chord = 0.2 }, { y = 1.1, chord = 0.2 }]\n" + BEAM).body
    result = solve_wing(wing, mach, 0, (0.01, 1.0), wing.modes, grid="coarse")
    assert (result.status == Status.OK).all()
    projected = Projection(result.reduced, wing, wing.basis(wing.modes, Settings())).q(result.k)
    assert column_errors(result.q, projected).max() < 0.005


def test_histories_that_their_lags_cannot_hold_are_doubted(monkeypatch):
    wing = FLAT_WINGS["swept"]
    flow = solve_wing(wing, 0.8, 0, (0.1,), ("pitch", "gust"), method="linear", grid="coarse").reduced
    projection = Projection(flow, wing, wing.basis(["pitch", "gust"], Settings()))
    assert UNCHECKED not in projection.histories()["gust"].doubts
    monkeypatch.setattr(rational, "_COUNTS", (4,))
    monkeypatch.setattr("flutterdb.solver.projection._STALLED", np.inf)
    assert UNCHECKED in projection.histories()["gust"].doubts


def test_only_the_modes_that_are_too_wavy_are_flagged():
    wing = wing_of(STATIONS + BEAM.replace("count = 3", "count = 12")).body
    wavy = solve_wing(wing, 0.3, 0, (0.1,), wing.modes, grid="coarse", method="linear").has(WAVY)[0]
    assert wavy[11]
    assert not wavy[:3].any()


def test_a_shock_crosses_the_columns_of_a_tapered_wing_without_a_jump():
    for mach, alpha in [(0.84, 2), (0.85, 2), (0.86, 2.5), (0.885, 3)]:
        result = solve_wing(CAMBERED, mach, alpha, (0.1,), ("pitch",), grid="coarse")
        assert result.status.item() != Status.FAILED


def test_the_direct_solver_solves_a_shocked_flows_equations_and_their_transpose():
    flow = solve_steady(Case(CAMBERED, Condition(0.84, 2.0), settings=Settings(grid="coarse", body=WING)))
    matrix = sum(each.sparse() for each in flow.equations.of_motion(flow.state))
    exact = np.random.default_rng(0).normal(size=(flow.state.size, 3))
    factors = Factors(matrix, np.indices(flow.state.shape).reshape(3, -1))
    assert factors.solve((matrix @ exact).astype(np.float32)) == pytest.approx(exact, abs=0.01)
    # The rows differ in size by many powers of ten, and so do the unknowns of the transpose.
    sizes = abs(matrix).sum(axis=1)[:, None]
    found = factors.solve_transposed((matrix.T @ (exact / sizes)).astype(np.float32))
    assert found * sizes == pytest.approx(exact, abs=0.01)


def test_a_linear_solution_that_runs_out_of_steps_fails(monkeypatch):
    monkeypatch.setattr(gmres, "_MOST_STEPS", 0)
    result = solve_wing(FLAT_WINGS["swept"], 0.5, 2, (0.1,), ("pitch",), method="linear", grid="coarse")
    assert (result.status.item(), result.reason.item()) == (Status.FAILED, NOT_CONVERGED)


def test_the_direct_solver_takes_over_from_a_multigrid_that_stalls(monkeypatch):
    usual = solve_wing(CAMBERED, 0.8, 1, (0.1,), ("pitch",), grid="coarse")
    monkeypatch.setattr(gmres, "_MOST_STEPS", 3)
    stalled = solve_wing(CAMBERED, 0.8, 1, (0.1,), ("pitch",), grid="coarse")
    assert (stalled.status.item(), stalled.q) == (Status.OK, pytest.approx(usual.q, abs=0.002))


def test_a_response_that_runs_out_of_steps_is_doubted(monkeypatch):
    monkeypatch.setattr(response, "_FIRST_STEPS", 3)
    monkeypatch.setattr(response, "_MOST_STEPS", 5)
    assert solve_wing(CAMBERED, 0.84, 2, (0.1,), ("pitch",), grid="coarse").has(UNCHECKED).all()


def test_a_flow_is_nearly_singular_and_then_unstable_as_potential_flow_loses_its_uniqueness():
    wing = simple_wing("long", [(0, 0, 1), (30, 0, 1)], "naca0012")
    near, past = (
        solve_wing(wing, mach, 0, (0.01,), ("pitch",), grid="coarse", options={"entropy": False})
        for mach in (0.83, 0.84)
    )
    assert (near.has(NEARLY_SINGULAR).item(), near.has(UNCHECKED).item()) == (True, False)
    assert (past.status.item(), past.reason.item()) == (Status.FAILED, UNSTABLE)
