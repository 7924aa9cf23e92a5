"""Why a point is doubtful or cannot be served, in words, and the warning or the refusal that follows."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from flutterdb.analysis.lookup.axis import STATE_OF_STATUS
from flutterdb.analysis.lookup.between import blame
from flutterdb.analysis.lookup.gaps import TOO_FAR_APART
from flutterdb.analysis.lookup.layer import Blame
from flutterdb.analysis.lookup.loads import Lookup
from flutterdb.model.arrays import Floats
from flutterdb.model.errors import DoubtfulWarning, InputError
from flutterdb.model.trust import LABELS, Status, Statuses, has_value


class NoLoadsError(InputError):
    """A table was asked for a point that it cannot serve."""


def check(lookup: Lookup, mach: Floats, k: Floats, status: Statuses, refuse: bool = True) -> None:
    """Refuse the first point that cannot be served, or else warn of the first doubtful one."""
    if refuse and not (served := has_value(status)).all():
        i = np.argmin(served)
        raise NoLoadsError(
            f"no loads at Mach {mach[i]:g}, k {k[i]:g}: {_why(lookup, status[i], mach[i], k[i])}"
        )
    if not lookup.warned and (doubtful := status == Status.DOUBTFUL).any():
        i = np.argmax(doubtful)
        lookup.warned.append(True)
        message = f"{lookup.title} has doubtful cells: {_blame(lookup, Status.DOUBTFUL, mach[i], k[i])}"
        warnings.warn(message, DoubtfulWarning, stacklevel=4)


def reason(
    lookup: Lookup, status: int, mach: float, k: float, modes: ArrayLike = True, advice: str = ""
) -> str:
    """`modes` marks those whose reason is wanted. `advice` follows it, unless it has its own."""
    found = _blame(lookup, status, mach, k, modes)
    words = found.reason or f"the cells are {LABELS[status]}"
    return f"{words}; {advice}" if advice and not found.advises else words


def _blame(lookup: Lookup, status: int, mach: float, k: float, modes: ArrayLike = True) -> Blame:
    layers = sorted(lookup.layers, key=lambda layer: abs(layer.amplitude - lookup.amplitude))
    found = filter(None, (blame(layer, STATE_OF_STATUS[status], mach, k, modes) for layer in layers))
    gap = f"the stored amplitudes {TOO_FAR_APART}" if status == Status.DOUBTFUL else ""
    return min(found, key=lambda each: each.distance, default=Blame(0.0, "", gap))


def _why(lookup: Lookup, status: int, mach: float, k: float) -> str:
    whole = f"the table of {lookup.title} has {lookup.extent}"
    if status != Status.NOT_REQUESTED:
        advice = ", so `collect` the shards, or `run` the study again" if status == Status.PENDING else ""
        return f"{_blame(lookup, status, mach, k)}{advice}; {whole}"
    here = ", ".join(f"{low:g} to {high:g}" for low, high in lookup.k_ranges(mach))
    ragged = here and lookup.k[0] <= k <= lookup.k[-1]
    if ragged:
        return (
            f"this Mach number was run only for k {here}, and the table does not extrapolate; {whole} in all"
        )
    if lookup.k[0] == 0 < k < lookup.k[lookup.k > 0].min(initial=0 if len(lookup.k) < 2 else np.inf):
        return f"it lies between the steady loads and the first k, which is too far from 0; {whole}"
    return f"{whole}, and does not extrapolate"
