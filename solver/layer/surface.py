"""What a steady layer shows: its thickness, friction, separation and drag, and the doubts that follow."""

from dataclasses import replace

import numpy as np

from flutterdb.model.arrays import Floats
from flutterdb.model.doubt import Advice, Doubt, Doubts, raised
from flutterdb.model.modes import SIDES
from flutterdb.model.result import PRESSURE_STATIONS, BoundaryLayer
from flutterdb.solver.layer.closure import Edge, Profile
from flutterdb.solver.layer.equations import Layer

SEPARATED = Doubt("separated", "the boundary layer separates")
LAMINAR = Doubt(
    "laminar", "the laminar layer separates well ahead of the transition point", Advice.TRANSITION
)
LOW_REYNOLDS = Doubt(
    "low-reynolds",
    "below a Reynolds number of 500,000, a real layer may not turn turbulent where it is told to",
)

LEAST_REYNOLDS = 5e5
_THWAITES = -0.09  # θ² u′/ν at laminar separation
_BUBBLE = 0.1  # chords: a laminar layer that separates this near to transition reattaches as a short bubble


def describe(layer: Layer, state: Floats, wave_drag: float) -> tuple[BoundaryLayer, Doubts]:
    """The layer at the pressure stations, and why the flow is doubtful."""
    edge, profile = layer.profile(state)
    shape, pressure = layer.shape_factor(edge, profile), edge.density * edge.speed**2
    viscosity = edge.viscosity / (edge.density * layer.stream.reynolds)
    margin = profile.theta**2 / viscosity * np.gradient(edge.speed, axis=1) / layer.steps - _THWAITES
    laminar = 2 * np.maximum(margin, 0) ** 0.62 * viscosity / (edge.speed * profile.theta)  # White's fit
    friction = pressure * (laminar + layer.intermittency * (profile.friction - laminar))
    separation = _separation(layer, profile)

    def at_stations(values: Floats) -> Floats:
        sides = zip(layer.x, values, layer.on_wall > 0, strict=True)
        return np.array([np.interp(PRESSURE_STATIONS, x[on], own[on]) for x, own, on in sides])

    thickness, shape, friction = map(at_stations, (shape * profile.theta, shape, friction))
    found = BoundaryLayer(
        thickness, shape, friction, separation, _wake_drag(edge, profile) + wave_drag, wave_drag
    )
    places = [
        replace(SEPARATED, side=side, x=float(x))
        for side, x in zip(SIDES, separation, strict=True)
        if np.isfinite(x)
    ]
    laminar_separation = _first_fall(layer, np.where(layer.x > _BUBBLE / 2, margin, 1.0))
    early = laminar_separation < layer.transition[:, 0] - _BUBBLE
    low = np.any(layer.stream.reynolds < LEAST_REYNOLDS)
    return found, (*places, *raised({LAMINAR: early.any(), LOW_REYNOLDS: low}))


def hindrance(layer: Layer, state: Floats) -> str:
    """Words to follow the reason why a flow has failed, if its last state shows the likely cause."""
    separated = np.isfinite(_separation(layer, layer.profile(state)[1])).any()
    return ", probably because its boundary layer separates" if separated else ""


def _separation(layer: Layer, profile: Profile) -> Floats:
    return _first_fall(layer, np.where(layer.intermittency > 0.5, profile.friction, 1.0))


def _first_fall(layer: Layer, values: Floats) -> Floats:
    """The x on each side at which values first fall below 0, or NaN."""
    found = np.full(len(values), np.nan)
    for side, (x, own) in enumerate(zip(layer.x, values, strict=True)):
        if (below := (own < 0) & (layer.on_wall[side] > 0)).any():
            n = below.argmax()
            found[side] = np.interp(0, own[[n, n - 1]], x[[n, n - 1]])
    return found


def _wake_drag(edge: Edge, profile: Profile) -> float:
    """Squire and Young's rule carries the wake's momentum on to where the stream's speed is back."""
    far_shape = profile.shape - (profile.kinematic - 1)
    momentum = edge.density * profile.theta * edge.speed ** (2 + (profile.shape + far_shape) / 2)
    return float(2 * momentum[:, -1].sum())
