"""A smooth surface through ordinates that are coarse, rounded or noisy.

Pressure follows a surface's curvature, so interpolating four-digit ordinates gives visible wiggles. The
fit is a penalised spline in √x, where a round nose is smooth. How much to smooth is the choice most likely
to have given the data (restricted maximum likelihood), with noise no less than the rounding.
"""

import numpy as np

from flutterdb.model.airfoil import STATIONS
from flutterdb.model.arrays import Complexes, Floats

_INTERVALS = 80
_DEGREE = 3


def rounding_step(values: Floats) -> float:
    """The last decimal place that nearly all the values use."""
    for digits in range(9):
        scaled = values * 10.0**digits
        if np.mean(np.abs(scaled - np.round(scaled)) < 1e-3) > 0.9:
            return 10.0**-digits if np.ptp(values) else 0.0
    return 0.0


def smooth_surface(points: Complexes, rounding: float) -> tuple[Floats, Floats]:
    """Ordinates at STATIONS for points x + iy that start at the nose, and how far each point is from them."""
    from scipy.interpolate import BSpline

    knots = np.arange(-_DEGREE, _INTERVALS + _DEGREE + 1) / _INTERVALS
    root = np.sqrt(np.clip(points.real, 0, 1))
    y = points.imag - points.imag[0]
    # Near a round nose, x's own rounding moves the surface far more than y's does.
    slope = np.abs(y) / np.maximum(2 * points.real, 1e-9)
    weight = 1 / np.hypot(1, slope)
    basis = BSpline.design_matrix(root, knots, _DEGREE).toarray() * weight[:, None]
    # The surface passes through the nose, which fixes the first coefficient.
    free = np.eye(basis.shape[1])[:, 1:]
    free[0, :2] = -4, -1
    basis = basis @ free
    roughness = np.diff(free, 3, axis=0) * (np.linspace(0, 1, _INTERVALS)[:, None] + 0.1)
    normal, penalty, target = basis.T @ basis, roughness.T @ roughness, basis.T @ (y * weight)

    def fit(strength: float) -> tuple[float, Floats]:
        matrix = normal + strength * penalty
        coefficients = np.linalg.solve(matrix, target)
        misfit = np.sum((basis @ coefficients - y * weight) ** 2) + strength * np.sum(
            (roughness @ coefficients) ** 2
        )
        freedom = len(y) - 3
        variance = max(misfit / freedom, rounding**2 / 12, 1e-14)
        cost = misfit / variance + freedom * np.log(variance) + np.linalg.slogdet(matrix)[1]
        return cost - _INTERVALS * np.log(strength), coefficients

    coefficients = min(map(fit, np.geomspace(1e-4, 1e8, 49)), key=lambda result: result[0])[1]
    ordinates = BSpline(knots, free @ coefficients, _DEGREE)(np.sqrt(STATIONS)) + points.imag[0]
    return ordinates, np.abs(basis @ coefficients - y * weight)
