"""The nonlinear part of the TSD equation: the streamwise mass flux f = β²u − Fu²/2, and shock entropy.

`excess` is Fu − β², the square of the local Mach number less 1. Engquist and Osher's flux takes the
subsonic part of f from its own face and the supersonic part from the face upstream; Murman and Cole's
takes all of f from one or the other (Whitlow, XTRAN2L, equations 3 and 4).
"""

import numpy as np

from flutterdb.model.arrays import Complexes, Floats
from flutterdb.solver.jit import kernel
from flutterdb.solver.tsd.blocks import NEXT, SELF

GAMMA = 1.4
_STEP = 1e-30


@kernel
def add_flux(
    state: Floats,
    gaps: Floats,
    heights: Floats,
    beta2: float,
    nonlinearity: float,
    murman_cole: bool,
    residual: Floats,
    jacobian: Floats,
) -> None:
    """Add −height · (flux out − flux in) for the faces between columns, and its derivative if there is room.

    gaps[i] is the distance from the centre of column i − 1 to that of column i.
    """
    columns, rows = state.shape
    flux, by_own, by_upstream = np.empty(rows), np.empty(rows), np.empty(rows)
    for i in range(1, columns):
        before = max(i - 1, 1)
        for j in range(rows):
            u = (state[i, j] - state[i - 1, j]) / gaps[i]
            upstream = (state[before, j] - state[before - 1, j]) / gaps[before] if i > 1 else 0.0
            excess, excess_upstream = nonlinearity * u - beta2, nonlinearity * upstream - beta2
            own, far = min(excess, 0.0), max(excess_upstream, 0.0)
            value = u * (beta2 - nonlinearity * u / 2)
            if murman_cole:
                own, far = excess, 0.0
                if excess + excess_upstream > 0:
                    own, far = 0.0, excess_upstream
                    value = upstream * (beta2 - nonlinearity * upstream / 2)
            elif excess > 0 or far > 0:
                value += (max(excess, 0.0) ** 2 - far**2) / (2 * nonlinearity)
            flux[j] = heights[j] * value
            by_own[j] = -heights[j] * own / gaps[i]
            by_upstream[j] = -heights[j] * far / gaps[before]
        for j in range(rows):
            residual[i - 1, j] -= flux[j]
            residual[i, j] += flux[j]
        if len(jacobian):
            for j in range(rows):
                jacobian[i - 1, NEXT, j] -= by_own[j]
                jacobian[i - 1, SELF, j] += by_own[j] - by_upstream[j]
                jacobian[i - 1, SELF + 1, j] += by_upstream[j]
                jacobian[i, SELF, j] += by_own[j]
                jacobian[i, SELF + 1, j] += by_upstream[j] - by_own[j]
                jacobian[i, SELF + 2, j] -= by_upstream[j]


@kernel
def add_entropy(
    state: Floats,
    gaps: Floats,
    heights: Floats,
    beta2: float,
    nonlinearity: float,
    residual: Floats,
    jacobian: Floats,
) -> None:
    """Add the mass source that stands for each shock's entropy and vorticity, in the two cells behind it."""
    columns, rows = state.shape
    mach2 = 1 - beta2
    excess = np.empty(7, dtype=np.complex128)
    for i in range(5, columns - 3):
        for j in range(rows):
            if nonlinearity * (state[i, j] - state[i - 1, j]) <= beta2 * gaps[i] or heights[j] == 0:
                continue
            if nonlinearity * (state[i + 1, j] - state[i, j]) > beta2 * gaps[i + 1]:
                continue
            for n in range(7):
                face = i - 4 + n
                excess[n] = nonlinearity * (state[face, j] - state[face - 1, j]) / gaps[face] - beta2
            scale = heights[j] * (1 + (GAMMA - 1) * mach2) / (GAMMA * mach2)
            sources = _entropy_shares(excess, beta2, nonlinearity)
            for cell in range(2):
                residual[i + 1 + cell, j] += scale * sources[cell].real
            # An imaginary step gives each derivative to round-off.
            for n in range(7 if len(jacobian) else 0):
                excess[n] += 1j * _STEP
                sources = _entropy_shares(excess, beta2, nonlinearity)
                excess[n] = excess[n].real
                for cell in range(2):
                    slope = scale * sources[cell].imag / _STEP * nonlinearity / gaps[i - 4 + n]
                    jacobian[i + 1 + cell, SELF + 5 + cell - n, j] += slope
                    jacobian[i + 1 + cell, SELF + 6 + cell - n, j] -= slope


@kernel
def _entropy_shares(excess: Complexes, beta2: float, nonlinearity: float) -> tuple[complex, complex]:
    """Δs/R, shared between two cells, for a shock in the cell between the fifth and sixth of seven faces.

    Strength and shares pass smoothly to the next cell's as the shock moves on; otherwise Newton's method
    stalls and Q ripples with Mach number.
    """
    ahead, behind = excess[4], excess[5]
    # The two faces inside a captured shock keep ahead² + behind² fixed. Their sum then gives its place.
    place = (1 + (ahead + behind) / np.sqrt(ahead * ahead + behind * behind + 1e-30)) / 2
    rest = 1 - place
    # The faces nearest the shock feel its place in the next rows, so its strength is read further ahead.
    strength = (
        excess[1] + (rest * rest * (excess[0] - excess[1]) + place * place * (excess[2] - excess[1])) / 2
    )
    if strength.real <= 0:
        return 0j, 0j
    # The source fades out with a pocket that is one face long, as under an oblique shock at a trailing edge.
    normal = 1 + 0j
    if excess[3].real < 0:
        normal *= ahead / (ahead - excess[3])
    if excess[6].real > 0:
        normal *= behind / (behind - excess[6])
    strength = true_excess(strength, beta2, nonlinearity)
    pressure_ratio = 1 + 2 * GAMMA / (GAMMA + 1) * strength
    density_ratio = (GAMMA + 1) * (1 + strength) / (GAMMA + 1 + (GAMMA - 1) * strength)
    entropy = (np.log(pressure_ratio) - GAMMA * np.log(density_ratio)) / (GAMMA - 1)
    entropy *= normal * normal * (3 - 2 * normal)
    return rest * entropy, place * entropy


@kernel
def true_excess(excess: complex, beta2: float, nonlinearity: float) -> complex:
    """M² − 1 by the energy equation, counted from TSD's sonic speed.

    TSD's own `excess` is linear in u: it gives Mach 1.25 where the same speed really means 1.4, and so a
    quarter of the entropy.
    """
    sonic = beta2 / nonlinearity + 0j
    return _mach_squared(sonic + excess / nonlinearity, 1 - beta2) - _mach_squared(sonic, 1 - beta2)


@kernel
def _mach_squared(u: complex, mach2: float) -> complex:
    temperature = 1 - (GAMMA - 1) / 2 * mach2 * u * (2 + u)
    if temperature.real < 0.5:  # only in the spike at a nose
        temperature = 0.5 + 0j
    return mach2 * (1 + u) * (1 + u) / temperature
