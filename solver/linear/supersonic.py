"""An oscillating plate in supersonic flow, where each point feels only the upwash w ahead of it.

In chords, with B² = M² − 1 and λ = 2kM²/B², a Laplace transform in x gives the upper side's potential:

    φ(x) = −(1/B) ∫ w(ξ) g(x − ξ) dξ,    g(x) = exp(−iλx) J₀(λx/M),    Cp_lower − Cp_upper = 4 (φ' + 2ikφ)

Every upwash and load shape is linear aft of its break point, so all results are repeated integrals of g.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline
from scipy.special import j0

from flutterdb.model.arrays import Complexes, Floats
from flutterdb.model.modes import Shape
from flutterdb.solver.linear import Loading, wavenumber


def oscillating(mach: float, k: float, modes: Sequence[Shape], loads: Sequence[Shape], x: Floats) -> Loading:
    samples = np.linspace(0, 1, int(100 + 40 * wavenumber(mach, k)))
    b = np.sqrt(mach**2 - 1)
    wave = 2 * k * mach**2 / b**2 * samples
    g = [CubicSpline(samples, np.exp(-1j * wave) * j0(wave / mach))]
    for _ in range(4):
        g.append(g[-1].antiderivative())

    def jump(mode: Shape, at: ArrayLike, integrals: int = 0) -> Complexes:
        aft = np.asarray(at) - mode.start
        first, second, third = (g[integrals + n](np.maximum(aft, 0)) for n in range(3))
        edge, growth = mode.slope + 2j * k * mode.offset, 2j * k * mode.slope
        total = edge * (first + 2j * k * second) + growth * (second + 2j * k * third)
        return np.where(aft >= 0, -4 / b * total, 0)

    def work(load: Shape, mode: Shape) -> complex:
        ends = np.array([load.start, 1.0])
        by_parts = jump(mode, ends, 1) * load.displacement(ends) - jump(mode, ends, 2) * load.slope
        return complex(by_parts[1] - by_parts[0])

    return Loading(
        np.array([[work(load, mode) for mode in modes] for load in loads]),
        np.column_stack([jump(mode, x) for mode in modes]),
    )
