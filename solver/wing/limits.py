"""Where a wing's loads stop being trustworthy. docs/trust.md lists the rules."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import ceil, floor

import numpy as np

from flutterdb.model.airfoil import Airfoil
from flutterdb.model.airframe import TIP
from flutterdb.model.arrays import Floats
from flutterdb.model.case import Case
from flutterdb.model.condition import Condition
from flutterdb.model.doubt import Advice, Doubt, Doubts, raised
from flutterdb.model.gas import isentropic_mach
from flutterdb.model.modes import SIDES
from flutterdb.model.planform import Planform
from flutterdb.model.result import PRESSURE_STATIONS
from flutterdb.model.taps import NOSE
from flutterdb.solver import chord_line, limits
from flutterdb.solver.tsd.waves import beta_of
from flutterdb.solver.wing.grid import WingGrid

MAX_SWEEP = 60.0  # degrees, at the leading edge
SONIC_BAND = 0.98, 1.05
VORTEX = Doubt("vortex", f"the leading edge is swept by over {MAX_SWEEP:g}°, and would shed a vortex")
MATCHED = Doubt("match-on-wing", "a section was matched to pressures in two dimensions")
NARROW = Doubt("narrow", "the grid has too few cells on a control surface")
SONIC = Doubt("sonic", "between Mach {} and {}, the grid cannot hold the slowest waves".format(*SONIC_BAND))
BOW_SHOCK = Doubt("blunt-edge", "a blunt leading edge stands behind a strong bow shock")
_FORWARD = "at this k, waves reach a forward shock out of phase"

_TYPICAL = 0.7  # the share of the semispan whose section is judged as a section would be
_LEAST_CELLS, _LEAST_STRIPS = 4, 3
_BLUNT = 0.8  # a nose slope, as that of NACA 64A006
_PLACES = 10  # a place is rounded outward to such parts of the semispan, so that flows can share a reason


def k_limit(case: Case, cp: Floats) -> float:
    """The highest k resolved. Waves that run upstream get short as the flow on the wing nears Mach 1."""
    longest = float(case.wing.planform.in_root_chords().chord.max())
    if case.mach >= 1:
        return 2 * case.resolution / longest
    fastest = isentropic_mach(case.mach, cp[..., PRESSURE_STATIONS > NOSE], case.settings.gamma).max()
    machs = min(case.mach, SONIC_BAND[0]), fastest
    stream, local = (case.resolution * (1 / max(mach, 1e-9) - 1) for mach in machs)
    return float(min(2 * case.resolution, max(1.0, 4 * local), 6 * stream) / longest)


def of_grid(case: Case, grid: WingGrid, y: Floats) -> Doubts:
    """Those that need no flow. `y` is the strips', in metres."""
    planform = case.wing.planform
    edges = planform.y[0] + planform.root_chord * grid.span.faces[: grid.on_wing + 1]
    sonic = raised({SONIC: SONIC_BAND[0] <= case.mach < SONIC_BAND[1]})
    return sonic + of_strips(case, y, edges, grid.line.chord_faces)


def of_strips(case: Case, y: Floats, edges: Floats, faces: Floats) -> Doubts:
    """Those of any method whose strips have this y and these edges, in metres, and these faces on a chord."""
    wing, planform = case.wing.main, case.wing.planform
    rules = {MATCHED: any(section.match for section in wing.sections)}
    for control in wing.controls:
        cells = np.sum(faces[1:] > control.hinge + 1e-9)
        strips = np.sum((y > control.inner) & (y < control.outer))
        rules[replace(NARROW, mode=control.name)] = bool(cells < _LEAST_CELLS or strips < _LEAST_STRIPS)
    sweeps = np.abs(planform.sweep_at(y, 0.0))
    swept = (sweeps > np.tan(np.radians(MAX_SWEEP))) & (case.mach <= np.hypot(1, sweeps))
    sheds = np.diff(edges) @ swept > np.ptp(edges) / 3
    vortices = [raised({VORTEX: sheds and each}) for each in swept]
    return raised(rules) + along_span(planform, y, edges, vortices)


def of_flow(case: Case, grid: WingGrid, y: Floats, cp: Floats, shocks: Floats, lifts: Floats) -> Doubts:
    """A section's rules on each strip, across its sweep. `lifts` are the strips' own cl.

    Those of separation count wherever they hold. Those of the theory's errors must hold on a typical strip.
    """
    steep, supersonic = too_steep(case, case.alpha, y, grid.widths, lifts), _has_supersonic_edge(case, grid)
    walls = list(_sections(case, grid, y, cp, shocks))
    if case.mach < 1:
        own = [_at_root_k(chord_line.of_tsd(wall), chord) for wall, chord in walls]
    else:
        own = [
            raised({BOW_SHOCK: edge and wall.nose_slope > _BLUNT})
            for (wall, _), edge in zip(walls, supersonic, strict=True)
        ]
    j = int(np.argmin(np.abs(grid.y - _TYPICAL * grid.planform.semispan)))
    # They are all of the wall on the chord line, which `euler-fitted` does without.
    typical = {doubt.code: replace(doubt, advice=Advice.EULER) for doubt in own[j]}
    by_strip = [
        raised({limits.STEEP: steep[n]})
        + _of_shocks(case, *shocks[:, n])
        + tuple(typical[doubt.code] for doubt in own[n] if doubt.code in typical)
        for n in range(len(y))
    ]
    return along_span(grid.planform, grid.y, grid.span.faces, by_strip)


def too_steep(case: Case, alpha: float, y: Floats, widths: Floats, lifts: Floats) -> np.ndarray:
    """[strip]. The downwash takes away much of a twist, so there the lift must show the incidence too."""
    wing = case.wing.main
    incidences = alpha + wing.twist_at(y)
    steep = np.abs(incidences) > limits.MAX_INCIDENCE
    mean = np.average(incidences, weights=widths * wing.planform.chord_at(y))
    if case.mach >= 1 or abs(mean) > limits.MAX_INCIDENCE:
        return np.asarray(steep)
    sweeps = wing.planform.sweep_at(y, 0.5)
    slope = 2 * np.pi / np.hypot(beta_of(case.mach), sweeps)  # of an endless swept wing
    at_stations = [_zero_lift_angle(section) for section in wing.sections]
    zero_lift = np.array([wing.station_shares(each) @ at_stations for each in y])
    return np.asarray(steep & (np.degrees(np.abs(lifts / slope + zero_lift)) > limits.MAX_INCIDENCE))


def along_span(planform: Planform, y: Floats, faces: Floats, by_strip: Sequence[Doubts]) -> Doubts:
    """Each doubt once, from its first strip to its last, at the foremost x of any. The tip is left out."""
    inside = int(np.sum(y - planform.y[0] < TIP * planform.semispan))
    edges = _PLACES * np.append((faces[:inside] - planform.y[0]) / planform.semispan, 1)
    found: dict[Doubt, list[tuple[int, float | None]]] = defaultdict(list)
    for j, doubts in enumerate(by_strip[:inside]):
        for doubt in doubts:
            found[replace(doubt, x=None)].append((j, doubt.x))
    return tuple(
        replace(
            doubt,
            x=min((x for _, x in own if x is not None), default=None),
            span=(floor(edges[own[0][0]]) / _PLACES, ceil(edges[own[-1][0] + 1]) / _PLACES),
        )
        for doubt, own in found.items()
    )


def _has_supersonic_edge(case: Case, grid: WingGrid) -> np.ndarray:
    return np.asarray(case.mach > np.hypot(1, grid.planform.sweep_at(grid.y, 0.0)))


def _zero_lift_angle(section: Airfoil) -> float:
    """In radians, by thin-airfoil theory."""
    angles = np.linspace(0, np.pi, 65)
    x = np.sin(angles / 2) ** 2
    slopes = np.diff(section.ordinates(x).mean(axis=0)) / np.diff(x)
    return float(slopes @ np.diff(angles - np.sin(angles)) / np.pi)


def _of_shocks(case: Case, places: Floats, strengths: Floats) -> Doubts:
    """Of one strip. A supersonic stream leaves the tail through oblique shocks, which reach no load."""
    found: list[Doubt] = []
    for side, place, strength in zip(SIDES, places, strengths, strict=True):
        at_tail = place > limits.TRAILING_EDGE
        if case.mach < SONIC_BAND[0] or not at_tail:
            strong = limits.of_shocks(case, strength, limits.SEPARATION_MACH)
            own = [replace(doubt, advice=Advice.LAYER) for doubt in strong]
            own += raised({limits.AFT_SHOCK: at_tail})
            found += [replace(doubt, side=side) for doubt in own]
    return tuple(found)


def _sections(
    case: Case, grid: WingGrid, y: Floats, cp: Floats, shocks: Floats
) -> Iterator[tuple[chord_line.WallFlow, float]]:
    """Each strip as a section in the stream across its sweep, and its chord in root chords."""
    for j, cosine in enumerate(1 / np.hypot(1, grid.planform.sweep_at(grid.y, 0.5))):
        across = Condition(float(case.mach * cosine), 0.0, reynolds=case.condition.reynolds)
        section = replace(case, body=case.wing.main.section_at(y[j]), condition=across)
        chord = float(grid.planform.chord_at(grid.y[j]))
        yield chord_line.WallFlow(section, cp[j] / cosine**2, shocks[:, j]), chord


def _at_root_k(doubts: Doubts, chord: float) -> Doubts:
    """A section's k is on its own chord, and a wing's on the root's."""
    return tuple(
        replace(each, cause=_FORWARD, above=each.above / chord) if each == chord_line.FORWARD_SHOCK else each
        for each in doubts
    )
