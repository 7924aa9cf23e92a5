"""What the inverse method returns."""

from dataclasses import dataclass, field

from flutterdb.model.airfoil import Airfoil
from flutterdb.model.arrays import Floats
from flutterdb.model.taps import Pressures


@dataclass(frozen=True, eq=False)
class Agreement:
    """A shape's direct solution, from rest, against the taps. Its numbers are NaN if there is no solution.

    `misfit` is the mean absolute error in Cp at the taps aft of 5% chord. `shock` is [side], in chords, and
    `shock_travel` is how far each moves aft per degree of incidence.
    """

    misfit: float
    shock: Floats
    shock_travel: Floats
    _airfoil: Airfoil = field(repr=False)
    _cp: Floats = field(repr=False)
    _failure: str = field(repr=False)


@dataclass(frozen=True, eq=False)
class Inversion:
    """The matched `airfoil`, and the agreement `before` and `after`. `shock` is where the taps have one.

    `doubt` says why the match is poor, and is empty if it is good.
    """

    airfoil: Airfoil
    before: Agreement
    after: Agreement
    shock: Floats
    doubt: str
    _pressures: Pressures = field(repr=False)
