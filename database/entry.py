"""One result under the database's own names, with the place where it belongs."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from flutterdb.database.schema import HISTORY_FIELDS, HISTORY_PREFIXES, RESULTS, Array, Extra
from flutterdb.model.result import MAX_HISTORY, History, Result


@dataclass(frozen=True)
class Place:
    """Some cells of one base flow. A result that is the same at several amplitudes has them all."""

    airfoil: str
    alpha: float
    mach: float
    amplitude: tuple[float, ...]
    k: tuple[float, ...]
    mode: tuple[str, ...]

    def of_modes(self, modes: Iterable[str]) -> "Place":
        return replace(self, mode=tuple(modes))

    def values(self) -> Iterator[tuple[str, float | str]]:
        """Each value that the place has, with its dimension."""
        for dim, held in vars(self).items():
            for value in held if isinstance(held, tuple) else [held]:
                yield dim, value


@dataclass(frozen=True)
class Entry:
    """`values` has each variable's dimensions after mach, over the place's own k and modes."""

    place: Place
    values: Mapping[str, Array]

    @classmethod
    def of(cls, place: Place, result: Result, asked: int = 0) -> "Entry":
        """`asked` has the extras that were asked for: one that a method lacks is not sought again."""
        found = {
            "Q": result.q,
            **{name: getattr(result, name) for name in ("status", "reason", "error", "unsteady_cp")},
            **(vars(result.cycles) if result.cycles else {}),
        }
        for name in ("steady", "shock", "cp", "slope"):
            if not np.isnan(getattr(result, name)).all():
                found[name] = getattr(result, name)
        asked |= Extra.ERROR * (result.error is not None) | Extra.PRESSURES * (result.unsteady_cp is not None)
        found["extras"] = np.full(result.status.shape, int(asked))
        for prefix, held in zip(HISTORY_PREFIXES, (result.histories, result.coarse_histories), strict=True):
            if held:
                found |= _stacked(prefix, [held.get(mode) for mode in place.mode])
        return cls(place, {n: np.asarray(v, RESULTS[n].dtype) for n, v in found.items() if v is not None})


def _stacked(prefix: str, histories: Sequence[History | None]) -> dict[str, Array]:
    """The histories' fields with mode as the last dimension, padded to the longest."""
    longest = max((history for history in histories if history), key=lambda history: len(history.time))
    if len(longest.time) > MAX_HISTORY:
        raise ValueError(f"a history has more than {MAX_HISTORY} samples")
    fields = {}
    for field in HISTORY_FIELDS:
        variable = RESULTS[prefix + field]
        shape = (*np.shape(getattr(longest, field)), len(histories))
        values = fields[prefix + field] = np.full(shape, variable.blank, variable.dtype)
        for m, history in enumerate(histories):
            if history:
                value = getattr(history, field)
                values[..., m][tuple(map(slice, np.shape(value)))] = value
    return fields


def history_from(fields: Mapping[str, Array], modes: Iterable[str]) -> dict[str, History]:
    """One flow's histories by mode, from its part of each history variable."""
    histories = {}
    for m, mode in enumerate(modes):
        if steps := int(np.isfinite(fields["time"][:, m]).sum()):
            histories[mode] = History(
                time=fields["time"][:steps, m].copy(),
                motion=fields["motion"][:steps, m].copy(),
                loads=fields["loads"][:steps, :, m].copy(),
                final=fields["final"][:, m].copy(),
                rate_order=int(fields["rate_order"][m]),
                k_limit=float(fields["k_limit"][m]),
                doubt=str(fields["doubt"][m]),
            )
    return histories
