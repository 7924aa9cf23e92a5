"""The methods by name, and what is done alike for all of them."""

from collections.abc import Mapping
from dataclasses import replace
from importlib import import_module

import numpy as np

from flutterdb.model.case import GRID_RATIO, Case
from flutterdb.model.errors import InputError, suggest
from flutterdb.model.result import History, Result, Status
from flutterdb.solver.fourier import fill_from_histories
from flutterdb.solver.limits import doubt_of_match
from flutterdb.solver.method import Method

METHODS = ("tsd", "tsd-harmonic", "tsd-pulse", "euler", "linear")

# The schemes are of higher order in smooth flow, but shocks and edges hold the loads near first order.
_ERROR_ORDER = 1.25


def get_method(name: str) -> Method:
    if name not in METHODS:
        raise InputError(f"unknown method {name!r}; {suggest(name, METHODS)}")
    method: Method = import_module(f"{__name__}.{name.replace('-', '_')}").METHOD
    return method


def complete_options(name: str, options: Mapping[str, object]) -> dict[str, bool | str]:
    """Check a method's options, and fill in their defaults."""
    allowed = get_method(name).options
    complete = {key: values[0] for key, values in allowed.items()}
    for key, value in options.items():
        if key not in allowed:
            raise InputError(f"unknown option {key!r} for method {name!r}; {suggest(key, allowed)}")
        if not isinstance(value, bool | str) or value not in allowed[key]:
            choices = suggest(str(value), [str(choice).lower() for choice in allowed[key]])
            raise InputError(f"option {key!r} cannot be {value!r}; {choices}")
        complete[key] = value
    return complete


def solve_case(case: Case) -> Result:
    """Solve one case. What the method cannot do comes back as a failed result."""
    name = case.settings.method
    case = replace(
        case, settings=replace(case.settings, options=complete_options(name, case.settings.options))
    )
    method = get_method(name)
    if reason := method.refusal(case):
        return Result.failed(case, reason)
    result = method.solve(case)
    if case.settings.estimate_error and (result.status != Status.FAILED).any():
        plain = replace(case.settings, unsteady_pressures=False)
        _estimate_error(result, method.solve(replace(case, coarsened=True, settings=plain)))
    return _checked(case, result)


def extend_case(
    case: Case, histories: Mapping[str, History], coarse_histories: Mapping[str, History]
) -> Result:
    """Q at the case's k from stored histories, which must cover its modes. No flow is solved."""
    result = Result.blank(case)
    fill_from_histories(result, case, histories)
    if case.settings.estimate_error:
        coarse = Result.blank(case)
        if all(mode in coarse_histories for mode in case.modes):
            fill_from_histories(coarse, case, coarse_histories)
        _estimate_error(result, coarse)
    return _checked(case, result)


def _estimate_error(result: Result, coarse: Result) -> None:
    """Richardson's estimate. It is NaN where the coarser grid has no result."""
    result.error = np.abs(result.q - coarse.q) / (GRID_RATIO**_ERROR_ORDER - 1)
    result.coarse_histories = coarse.histories


def _checked(case: Case, result: Result) -> Result:
    result.fail("the loads are not finite", np.asarray(~np.isfinite(result.q).all(axis=1)))
    result.doubt(doubt_of_match(case))
    return result
