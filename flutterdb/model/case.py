"""What a method is asked to solve."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from flutterdb.model.airfoil import Airfoil
from flutterdb.model.modes import LOADS, Shape, shape

GRID_RATIO = 1.6
"""How many times more cells, in each direction and in time, a grid has than the next coarser one."""

GRIDS = {"coarse": 1 / GRID_RATIO, "medium": 1.0, "fine": GRID_RATIO}


@dataclass(frozen=True)
class Settings:
    """What all the cases of a study share. `options` has the method's defaults filled in."""

    method: str = "tsd"
    grid: str = "medium"
    options: Mapping[str, bool | str] = field(default_factory=dict)
    axis: float = 0.25
    hinge: float = 0.75
    unsteady_pressures: bool = False
    estimate_error: bool = False


@dataclass(frozen=True)
class Case:
    """One base flow, and the motions about it. Angles are in degrees.

    `threads` is above 1 only outside a sweep. `coarsened` marks the second run of an error estimate.
    """

    airfoil: Airfoil
    mach: float
    alpha: float = 0.0
    k: tuple[float, ...] = ()
    modes: tuple[str, ...] = ("plunge", "pitch")
    amplitude: float = 0.0
    settings: Settings = field(default_factory=Settings)
    threads: int = 1
    coarsened: bool = False

    @property
    def resolution(self) -> float:
        """Cells in each direction, relative to the medium grid."""
        return GRIDS[self.settings.grid] / (GRID_RATIO if self.coarsened else 1.0)

    @property
    def mode_shapes(self) -> list[Shape]:
        return [shape(name, self.settings.axis, self.settings.hinge) for name in self.modes]

    @property
    def load_shapes(self) -> list[Shape]:
        return [shape(name, self.settings.axis, self.settings.hinge) for name in LOADS]
