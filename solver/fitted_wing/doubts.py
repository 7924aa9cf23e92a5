"""Where a wing's body-fitted flow is not to be trusted. docs/trust.md lists the rules."""

import numpy as np

from flutterdb.model.case import Case
from flutterdb.model.doubt import Doubts, raised
from flutterdb.model.motion import Motion
from flutterdb.solver import limits
from flutterdb.solver.cells import cells_of
from flutterdb.solver.fitted import doubts, surface
from flutterdb.solver.fitted.grid import FittedGrid
from flutterdb.solver.fitted_wing.surface import StripFlows
from flutterdb.solver.projection import WAVY
from flutterdb.solver.wing.limits import along_span, of_strips, too_steep

_MOST_WAVY = 0.15  # of a mode, that lines through the strips miss: a wave of 1.1 radians in each strip
_FACES = np.linspace(0, 1, 33)  # between which a mode is sampled along the chord


def of_flow(case: Case, strips: StripFlows) -> Doubts:
    """A section's rules on each strip, across its sweep, and a wing's own."""
    steep = too_steep(case, np.degrees(strips.flow.incidence), strips.y, np.diff(strips.edges), strips.lifts)
    level, by_strip = case.at_incidence(0.0), []
    for n, y in enumerate(strips.y):
        equations, state = strips.across_sweep(n)
        # The shock at an edge that the stream crosses at less than the speed of sound can still move forward.
        is_free = case.mach < np.hypot(1, strips.planform.sweep_at(y, 1.0))
        at_tail = np.any(strips.shocks[n] > limits.TRAILING_EDGE)
        is_aft = at_tail and not surface.is_supersonic(equations, state)
        rules = {limits.STEEP: steep[n], limits.AFT_SHOCK: is_free and is_aft}
        by_strip.append(
            _of_outline(case, strips, n) + doubts.of_flow(level, equations, state) + raised(rules)
        )
    faces = strips.grids[0].chord_faces
    found = along_span(strips.planform, strips.y, strips.edges, by_strip)
    return of_strips(case, strips.y, strips.edges, faces) + found + strips.layer[1]


def of_motion(motion: Motion, strips: StripFlows) -> Doubts:
    cells = cells_of(strips.planform, strips.y, strips.edges, _FACES, (_FACES[1:] + _FACES[:-1]) / 2)
    return raised({WAVY: not motion.hinges and cells.missed(motion)[0] > _MOST_WAVY})


def _of_outline(case: Case, strips: StripFlows, n: int) -> Doubts:
    sheets = strips.flow.equations.grid.sheets
    grid = FittedGrid(sheets.flat[n, :, :3] + 1j * sheets.camber[n, :, None])
    return doubts.of_outline(case.wing.main.section_at(sheets.y[n]), grid)
