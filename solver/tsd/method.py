"""What the three TSD methods share: their options, their range, and the march at a finite amplitude."""

from collections.abc import Callable
from importlib import import_module

from flutterdb.model.case import Case
from flutterdb.model.result import Result
from flutterdb.solver.method import Method

MAX_MACH = 0.97
OPTIONS: dict[str, tuple[bool | str, ...]] = {
    "entropy": (True, False),
    "nonlinearity": ("whitlow", "classical"),
    "flux": ("engquist-osher", "murman-cole"),
}
_MARCH_COST = 35.0


def tsd_method(revision: int, driver: str, cost: Callable[[Case], float]) -> Method:
    """`driver` names the module whose `run` finds the small-amplitude Q; `cost` is for the medium grid."""

    def solve(case: Case) -> Result:
        from flutterdb.solver.tsd.base import solve_about_base

        module = import_module(f"{__package__}.{'periodic' if case.amplitude else driver}")
        return solve_about_base(case, module.run)

    def whole_cost(case: Case) -> float:
        medium = _MARCH_COST * len(case.k) * len(case.modes) if case.amplitude else cost(case)
        return float(medium * case.resolution**3.5)

    return Method(revision, OPTIONS, _refusal, whole_cost, solve)


def _refusal(case: Case) -> str:
    if case.mach > MAX_MACH:
        return f"the TSD methods stop at Mach {MAX_MACH}; use the method euler or linear"
    return ""
