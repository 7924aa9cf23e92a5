"""Which of the first release's `tsd` results can no longer be trusted, told from their histories alone.

That release marched in time, with steps that doubled. In nearly sonic flow two things went wrong. Its entropy
source gave the equations a growing mode, which the long steps then damped. And slow upstream waves were
still ringing when the steps grew too long for them. Both leave waves late in the history.
"""

from collections.abc import Container, Mapping, Sequence

import numpy as np

from flutterdb.database.schema import Array
from flutterdb.model.doubt import Advice, Doubt, Doubts

SPOILED = Doubt(
    "spoiled",
    "an earlier release spoiled this value in nearly sonic flow",
    Advice.RETRY,
    retry=True,
)
EVIDENCE = ("history_time", "history_loads")

_K = np.arange(0.1, 1.26, 0.05)
_LATE = 6.0, 60.0  # radians of a wave's own phase, over which the steps came to lose it
_RINGING, _GROWING = 0.012, 0.2  # the share of Q that comes that late
_CREEP = 0.05  # the share of a strong shock's slow, smooth creep that passes for waves


def is_possible(method: str, variables: Container[str]) -> bool:
    return method == "tsd" and "history_time" in variables


def doubts_by_mode(flow: Mapping[str, Array]) -> list[Doubts]:
    """From one flow's part of the variables in EVIDENCE."""
    time, loads = (flow[name] for name in EVIDENCE)
    lengths = np.isfinite(time).sum(axis=0)
    return [_from(_first_k(time[:n, m], loads[:n, :, m])) if n else () for m, n in enumerate(lengths)]


def doubts_of_cells(k: Sequence[float] | Array, reasons: Array) -> Doubts:
    """Format 2 could give a mode a new history, for a new load, and keep the values from its spoiled one."""
    return _from(
        min((at for at, words in zip(k, reasons, strict=True) if SPOILED.cause in words), default=np.inf)
    )


def _from(k: float) -> Doubts:
    return (SPOILED.beyond(float(k) - 1e-12),) if k < np.inf else ()


def _first_k(time: Array, loads: Array) -> float:
    """The k from which Q is spoiled: 0 after a growing mode, and infinity for a sound or a later history."""
    steps = np.diff(time)
    ratios = steps[1:] / steps[:-1]
    if not np.all(np.isclose(ratios, 1) | np.isclose(ratios, 2)):
        return np.inf
    phase, turn = 2 * _K[:, None] * (time[:-1] + steps / 2), 2 * _K[:, None] * steps
    waves = np.exp(-1j * phase) * np.sinc(turn / (2 * np.pi))
    late = np.sin(np.pi * np.clip(np.log(phase / _LATE[0]) / np.log(_LATE[1] / _LATE[0]), 0, 1)) ** 2
    changes = np.diff(loads[:, :2], axis=0)  # cl and cm, the loads that judged a mode then
    sizes = np.abs(waves * (1 - late) * (phase < _LATE[1]) @ changes).max(axis=1)
    shares = (np.abs(waves * late @ changes) - _CREEP * np.abs(late @ changes)).max(axis=1) / np.median(sizes)
    if not shares.max() < _GROWING:
        return 0.0
    return float(_K[shares > _RINGING].min(initial=np.inf)) / 1.1
