"""What is derived from Q: L1 to M4, other axes, and generalised forces. See docs/conventions.md."""

from collections.abc import Sequence

import numpy as np

from flutterdb.model.arrays import Complexes, Floats
from flutterdb.model.errors import InputError, suggest
from flutterdb.model.modes import MODES

CONVENTIONS = {"garrick-rubinow": 1.0, "beam-warming": -1.0}
NAMES = ("L1", "L2", "L3", "L4", "M1", "M2", "M3", "M4", "stiffness", "damping")
DEFINITIONS = (
    "L1 + iL2 = Q[cl, plunge] / 4k^2; L3 + iL4 = Q[cl, pitch] / 4k^2; M1 + iM2 = -Q[cm, plunge] / 2k^2; "
    "M3 + iM4 = -Q[cm, pitch] / 2k^2; stiffness = k^2 M3; damping = k M4 / 2 in the convention "
    "garrick-rubinow; beam-warming flips all ten signs"
)
FORCE_FACTORS = np.array([-2.0, 4.0, 4.0])
"""QHH / b² from each load."""


def coefficients(q: Complexes, k: Floats, modes: Sequence[str], convention: str) -> dict[str, Floats]:
    """L1 to M4, stiffness and damping from q[point, load, mode]. NaN where a mode is missing."""
    if convention not in CONVENTIONS:
        raise InputError(f"unknown convention {convention!r}; {suggest(convention, CONVENTIONS)}")
    missing = np.full((len(k), 2), complex(np.nan, np.nan))
    plunge, pitch = (q[:, :2, modes.index(mode)] if mode in modes else missing for mode in MODES[:2])
    square = np.where(k > 0, k**2, np.nan)
    values = []
    for load, factor in enumerate([1 / 4, -1 / 2]):
        for column in (plunge[:, load], pitch[:, load]):
            values += [factor * column.real / square, factor * column.imag / square]
    values += [-pitch[:, 1].real / 2, k * values[-1] / 2]
    return {name: CONVENTIONS[convention] * value + 0.0 for name, value in zip(NAMES, values, strict=True)}


def moved(q: Complexes, modes: Sequence[str], shift: float, bound: bool = False) -> Complexes:
    """q[..., load, mode] about an axis `shift` chords further aft. With `bound`, q is an error's size."""
    if shift == 0:
        return q
    q = q.copy()
    if "pitch" in modes:
        q[..., modes.index("pitch")] += (2 * abs(shift) if bound else -2 * shift) * q[
            ..., modes.index("plunge")
        ]
    q[..., 1, :] += (abs(shift) if bound else shift) * q[..., 0, :]
    return q


def generalised(q: Complexes, modes: Sequence[str], semichord: float) -> Complexes:
    """QHH[..., mode, mode] from q[..., load, mode], whose loads start at cl."""
    rows = [MODES.index(mode) for mode in modes]
    return np.asarray(semichord**2 * FORCE_FACTORS[rows, None] * q[..., rows, :])
