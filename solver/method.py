"""The protocol that every method follows."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from flutterdb.model.case import Case
from flutterdb.model.result import Result

UNSTABLE = "the steady flow is unstable"
NOT_CONVERGED = "the steady flow did not converge"


class FlowError(Exception):
    """There is no usable flow. The message becomes a failed result's reason."""


@dataclass(frozen=True)
class Method:
    """A way to find Q. Its module imports numba only inside `solve`, so that planning stays light."""

    revision: int
    """Raised whenever the method's numbers change, so that old and new results are never mixed."""

    options: Mapping[str, tuple[bool | str, ...]]
    """Each option's allowed values, the default first."""

    refusal: Callable[[Case], str]
    """Why the method cannot do a case, found without solving it; empty if it can."""

    cost: Callable[[Case], float]
    """Roughly how many yardsticks of CPU time a case takes."""

    solve: Callable[[Case], Result]

    marches: bool = True
    """Whether a finite amplitude is marched at each k. If not, Q is the same at every amplitude."""
