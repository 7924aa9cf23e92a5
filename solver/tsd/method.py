"""What the three TSD methods share: their options, their range, and the march at a finite amplitude."""

from collections.abc import Callable
from typing import Literal

from pydantic import StrictBool

from flutterdb.model.case import Case
from flutterdb.model.doubt import Advice
from flutterdb.model.result import Result
from flutterdb.solver.method import LayerOptions, Method

MAX_MACH = 0.97


class TsdOptions(LayerOptions):
    entropy: StrictBool = True
    nonlinearity: Literal["whitlow", "classical"] = "whitlow"
    flux: Literal["engquist-osher", "murman-cole"] = "engquist-osher"


def tsd_method(
    name: str,
    revision: int,
    small: Callable[[Case], Result],
    cost: Callable[[Case], float],
    history_samples: int = 0,
    viscous: bool = True,
) -> Method:
    """`small` solves a case of small amplitude, and `cost` is its cost on the medium grid."""

    def solve(case: Case) -> Result:
        from flutterdb.solver.tsd import base, periodic

        return base.solve_about_base(case, periodic.run) if case.amplitude else small(case)

    def whole_cost(case: Case) -> float:
        medium = _march_cost(case) * len(case.k) * len(case.modes) if case.amplitude else cost(case)
        return float(medium * (2 if case.reynolds else 1) * case.resolution**3.5)

    return Method(
        name=name,
        revision=revision,
        solve=solve,
        cost=whole_cost,
        options=TsdOptions,
        refusal=_refusal,
        axes=("alpha", "cl", "reynolds") if viscous else ("alpha", "cl"),
        shapes=True,
        gusts=True,
        history_samples=history_samples,
    )


def _march_cost(case: Case) -> float:
    """A cycle is slow to settle while a shock travels, from a rough critical Mach number up to about 0.9."""
    airfoil, peak = case.airfoil, abs(case.alpha) + case.amplitude
    critical = 0.9 - 1.2 * airfoil.thickness - 3 * abs(airfoil.camber) - 0.02 * peak
    return 6 + 13 * case.amplitude if critical < case.mach < 0.9 else 6.0


def _refusal(case: Case) -> str:
    if case.mach > MAX_MACH:
        return f"the TSD methods stop at Mach {MAX_MACH}; {Advice.EULER}"
    return ""
