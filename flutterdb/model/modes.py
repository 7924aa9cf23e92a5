"""Modes as shapes, and the loads that do work on them.

Lengths are in chords, and z is up. A surface that moves as z(x) q(τ) has the upwash z' q + z dq/dτ.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from flutterdb.model.arrays import Floats

MODES = ("plunge", "pitch", "flap")
LOADS = ("cl", "cm", "ch")
SIDES = ("upper", "lower")


@dataclass(frozen=True)
class Shape:
    """z = offset + slope (x − start) aft of `start`, which is its break point, and 0 ahead of it."""

    offset: float
    slope: float
    start: float = 0.0

    @property
    def rate_order(self) -> int:
        """1 for a translation, which the flow feels only through its rate; otherwise 0."""
        return int(self.slope == 0)

    def displacement(self, x: Floats) -> Floats:
        return np.where(x >= self.start, self.offset + self.slope * (x - self.start), 0.0)

    def cell_means(self, faces: Floats) -> tuple[Floats, Floats]:
        """The exact means of z and of z' over the cells between `faces`."""
        aft = np.maximum(faces, self.start)
        covered = np.diff(aft) / np.diff(faces)
        return covered * self.displacement((aft[1:] + aft[:-1]) / 2), covered * self.slope

    def peak(self, amplitude: float, k: float) -> float:
        """The peak of q for a study's `amplitude`, the peak incidence in degrees."""
        incidence = 2 * k * self.offset if self.rate_order else self.slope
        return float(np.radians(amplitude) / abs(incidence))


_SHAPES: dict[str, Callable[[float, float], Shape]] = {
    "plunge": lambda axis, hinge: Shape(-0.5, 0.0),
    "pitch": lambda axis, hinge: Shape(axis, -1.0),
    "flap": lambda axis, hinge: Shape(0.0, -1.0, hinge),
    "cl": lambda axis, hinge: Shape(1.0, 0.0),
    "cm": lambda axis, hinge: Shape(axis, -1.0),
    "ch": lambda axis, hinge: Shape(0.0, -1.0, hinge),
}


def shape(name: str, axis: float, hinge: float) -> Shape:
    """A mode's shape, or a load's: each load is ∫ (Cp_lower − Cp_upper) z dx."""
    return _SHAPES[name](axis, hinge)
