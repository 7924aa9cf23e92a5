"""The database's variables and dimensions. docs/database.md describes the format."""

from dataclasses import dataclass
from enum import IntFlag
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flutterdb.model.airfoil import STATIONS
from flutterdb.model.modes import LOADS, SIDES
from flutterdb.model.result import LOOP_POINTS, MAX_HISTORY, PRESSURE_STATIONS, Status

Array = NDArray[Any]

FORMAT = "flutterdb"
FORMAT_VERSION = 1

CONVENTIONS = (
    "k = omega b / U, with b the semichord; time tau = U t / c; motion exp(+i omega t); "
    "x in chords from the leading edge; plunge h/b, positive down; pitch in radians, nose up, about axis; "
    "flap in radians, trailing edge down, about hinge; cl positive up, on q c; cm nose up about axis, on "
    "q c^2; ch trailing edge down, on q c^2; Q[load, mode] is the complex load per unit of the mode; "
    "alpha and amplitude in degrees; for plunge, amplitude is the peak incidence k h / b"
)

FIXED_COORDINATES: dict[str, Array] = {
    "load": np.array(LOADS, dtype=object),
    "side": np.array(SIDES, dtype=object),
    "x": PRESSURE_STATIONS,
    "station": STATIONS,
    "phase": np.arange(LOOP_POINTS) * 360 / LOOP_POINTS,
    "step": np.arange(MAX_HISTORY),
}


class Extra(IntFlag):
    """What was asked for with a cell's Q."""

    ERROR = 1
    PRESSURES = 2


@dataclass(frozen=True)
class Variable:
    """`blank` stands where there is no value, and its type is the variable's."""

    dims: tuple[str, ...]
    blank: complex | float | int | str
    description: str

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype({complex: complex, float: float, int: np.int8, str: object}[type(self.blank)])


_FLOW = ("airfoil", "alpha", "mach")
_CELL = ("airfoil", "alpha", "amplitude", "mach", "k")
_LOADS = (*_CELL, "load", "mode")
_NAN = float("nan")
_COMPLEX_NAN = complex(_NAN, _NAN)

_HISTORY = {
    "time": Variable((*_FLOW, "step", "mode"), _NAN, "tau at each sample; NaN after the last"),
    "motion": Variable((*_FLOW, "step", "mode"), _NAN, "the mode's coordinate, or its rate"),
    "loads": Variable((*_FLOW, "step", "load", "mode"), _NAN, "the loads less the steady ones"),
    "final": Variable((*_FLOW, "load", "mode"), _NAN, "the loads' limit at long times"),
    "rate_order": Variable((*_FLOW, "mode"), -1, "1 if the motion is a rate, 0 if not, -1 with no history"),
    "k_limit": Variable((*_FLOW, "mode"), _NAN, "Q is doubtful above this k"),
    "doubt": Variable((*_FLOW, "mode"), "", "why Q is doubtful at every k"),
}
HISTORY_FIELDS = tuple(_HISTORY)
HISTORY_PREFIXES = ("history_", "coarse_history_")

# Results lead with airfoil and alpha. After mach comes k or step, if either is there, and mode is last.
RESULTS = {
    "Q": Variable(_LOADS, _COMPLEX_NAN, "complex load per unit of the mode"),
    "status": Variable((*_CELL, "mode"), int(Status.PENDING), "the state of each cell"),
    "reason": Variable((*_CELL, "mode"), "", "why a cell is doubtful or failed"),
    "extras": Variable((*_CELL, "mode"), 0, "1 if an error estimate was made, plus 2 for pressures"),
    "steady": Variable((*_FLOW, "load"), _NAN, "mean loads"),
    "shock": Variable((*_FLOW, "side"), _NAN, "x/c where the flow turns subsonic"),
    "cp": Variable((*_FLOW, "side", "x"), _NAN, "steady surface pressure coefficient"),
    "slope": Variable((*_FLOW, "load", "mode"), _NAN, "the small-amplitude Q at k = 0"),
    "error": Variable(_LOADS, _NAN, "estimate of the modulus of Q's discretisation error"),
    "unsteady_cp": Variable((*_CELL, "side", "x", "mode"), _COMPLEX_NAN, "pressure per unit of the mode"),
    "mean_shift": Variable(_LOADS, _NAN, "a cycle's mean loads less the steady ones"),
    "second_harmonic": Variable(_LOADS, _COMPLEX_NAN, "second harmonic per unit of the mode"),
    "third_harmonic": Variable(_LOADS, _COMPLEX_NAN, "third harmonic per unit of the mode"),
    "shock_travel": Variable((*_CELL, "side", "mode"), _NAN, "the shock's travel in chords, peak to peak"),
    "loop": Variable((*_CELL, "phase", "load", "mode"), _NAN, "the loads while the motion is sin(phase)"),
    **{prefix + name: variable for prefix in HISTORY_PREFIXES for name, variable in _HISTORY.items()},
}

ALWAYS = ("Q", "status", "reason", "extras", "steady", "shock", "cp", "slope")
"""The results that every database has. The others are there once some case has given them."""

CYCLES = ("mean_shift", "second_harmonic", "third_harmonic", "shock_travel", "loop")

SHAPES = {
    "ordinates": Variable(("airfoil", "side", "station"), _NAN, "z/c; NaN if the airfoil is only a label"),
    "airfoil_notes": Variable(("airfoil",), "", "what was done to the file's points, one note a line"),
    "airfoil_match": Variable(("airfoil",), "", "what the inverse method matched the shape with, as JSON"),
}

VARIABLES = RESULTS | SHAPES


def attributes_of(name: str) -> dict[str, Any]:
    """A variable's or a coordinate's attributes, by the CF conventions."""
    if name in ("alpha", "amplitude", "phase"):
        return {"units": "degree"}
    found: dict[str, Any] = {"long_name": VARIABLES[name].description} if name in VARIABLES else {}
    if name == "status":
        found["flag_values"] = [int(status) for status in Status]
        found["flag_meanings"] = " ".join(status.name.lower() for status in Status)
    return found
