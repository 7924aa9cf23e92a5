"""Where the methods that meet the wall's condition on the chord line part from body-fitted Euler solutions.

Most such errors are in a table's uncertainty. These rules mark the flows in which that falls short, each by a
cause that shows in the steady flow. docs/trust.md lists them.
"""

from dataclasses import dataclass, replace

import numpy as np

from flutterdb.model.arrays import Floats
from flutterdb.model.case import Case
from flutterdb.model.doubt import Advice, Doubt, Doubts, raised
from flutterdb.model.gas import isentropic_mach
from flutterdb.model.result import PRESSURE_STATIONS
from flutterdb.solver import limits

MAX_THICKNESS = 0.18  # the thickest section on which the uncertainty was measured
THICK = Doubt("thick", f"the section is thicker than {MAX_THICKNESS:.0%}")
SHARP_NOSE = Doubt("sharp-nose", "the nose is too sharp for its load")
BLUNT_NOSE = Doubt("blunt-nose", "behind a blunt nose, a shock this far aft moves too little")
PLATEAU = Doubt(
    "plateau",
    "a weak shock ends a level supersonic stretch, so the moment can be far off though the lift is good",
)
FORWARD_SHOCK = Doubt("forward-shock", "above k = 0.25, waves reach a forward shock out of phase", above=0.25)

_MOST_MACH = 0.98  # of the scan that the rules come from
_SHARP = 0.3  # a nose slope below that of any round nose


@dataclass(frozen=True)
class WallFlow:
    """A steady flow at the wall."""

    case: Case
    cp: Floats  # [side, x]
    shocks: Floats  # [position or Mach number ahead, side]; NaN where there is none

    @property
    def mach(self) -> Floats:
        return isentropic_mach(self.case.mach, self.cp, self.case.settings.gamma)

    @property
    def nose_slope(self) -> float:
        """The mean slope of the half-thickness over the first hundredth of the chord: 1.7 on NACA 0012."""
        upper, lower = self.case.airfoil.ordinates(np.array([0.01]))[:, 0]
        return float(upper - lower) / 0.02

    @property
    def overloads_nose(self) -> bool:
        """The flat plate is left out, since it stands for thin-airfoil theory itself."""
        load = abs(np.interp(0.02, PRESSURE_STATIONS, self.cp[1] - self.cp[0]))
        # The slow layer that a sharp nose sheds upsets a shock sooner than it does the rest of the flow.
        sensitive = self.nose_slope < _SHARP and np.any(self.shocks[0] > 0.35)
        most = (1 if sensitive else 2) * (self.nose_slope + _SHARP)
        return bool(self.case.airfoil.thickness > 0 and load > most)

    def has_plateau(self, weakest: float, strongest: float, rise: float) -> bool:
        """Whether such a shock stands where the flow has stopped speeding up, so that little holds it."""
        for place, ahead, mach in zip(*self.shocks, self.mach, strict=True):
            if place > 0.35 and weakest < ahead < strongest:
                early, late = np.interp([0.12, place - 0.07], PRESSURE_STATIONS, mach)
                if late - early < rise:
                    return True
        return False

    @property
    def has_forward_shock(self) -> bool:
        """Waves from the tail crawl up to it through near-sonic flow, whose errors so shift their phase."""
        place, strength = np.nan_to_num(self.shocks)
        sizeable = self.case.airfoil.thickness >= 0.07 or strength.max() >= 1.2  # the errors grow with both
        return bool(sizeable and 0.12 < place[np.argmax(strength)] < 0.42)


def of_tsd(flow: WallFlow) -> Doubts:
    return _doubts(flow, {PLATEAU: flow.has_plateau(1.0, 1.16, rise=0.015)})


def of_euler(flow: WallFlow) -> Doubts:
    own = {
        BLUNT_NOSE: bool(flow.nose_slope > 1.4 and np.any(flow.shocks[0] > 0.7)),
        PLATEAU: flow.has_plateau(1.1, 1.25, rise=0.0),
    }
    return _doubts(flow, own)


def advised(flow: WallFlow, own: Doubts) -> Doubts:
    """A section's doubts, and those of `limits`, with the method that does better. A wing has none."""
    if flow.case.mach > _MOST_MACH:
        return own
    found = limits.of_flow(flow.case, *flow.shocks) + own
    return tuple(replace(doubt, advice=Advice.EULER) for doubt in found)


def _doubts(flow: WallFlow, own: dict[Doubt, bool]) -> Doubts:
    thick = raised({THICK: flow.case.airfoil.thickness > MAX_THICKNESS + 1e-3})
    if flow.case.mach > _MOST_MACH:
        return thick
    found = thick + raised({SHARP_NOSE: flow.overloads_nose, **own})
    if found or limits.of_flow(flow.case, *flow.shocks):
        return found
    return raised({FORWARD_SHOCK: flow.has_forward_shock})
