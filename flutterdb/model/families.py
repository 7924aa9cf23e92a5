"""The built-in airfoils."""

import re

import numpy as np

from flutterdb.model.airfoil import STATIONS, Airfoil


def built_in(name: str) -> Airfoil | None:
    """The airfoil of that name, or None if no family has it."""
    name = name.lower()
    x = STATIONS
    if name == "flat":
        return Airfoil(name, np.zeros_like(x), np.zeros_like(x))
    if found := re.fullmatch(r"naca00(\d\d)", name):
        half = (
            int(found[1]) / 20 * (0.2969 * x**0.5 - 0.126 * x - 0.3516 * x**2 + 0.2843 * x**3 - 0.1015 * x**4)
        )
        return Airfoil(name, half, -half)
    return None
