"""Ehlers's cases: the pressure jump from an oscillating quarter-chord flap.

python examples/ehlers.py [OUTPUT_FOLDER]
"""

import sys
from pathlib import Path

from matplotlib.figure import Figure

import flutterdb

# The airfoil, Mach number and k.
CASES = [
    ("flat", 0.8, 0.06),
    ("flat", 0.8, 0.1794),
    ("naca64a006", 0.794, 0.064),
    ("naca64a006", 0.804, 0.253),
    ("naca64a006", 0.853, 0.06),
    ("naca64a006", 0.858, 0.179),
]


def draw(output: Path) -> None:
    figure = Figure(figsize=(11, 6.5), layout="constrained")
    for axes, (airfoil, mach, k) in zip(figure.subplots(2, 3, sharex=True).flat, CASES, strict=True):
        for method, style in (("tsd-harmonic", "-"), ("linear", "--")):
            flap = flutterdb.solve(
                airfoil, mach, k=k, modes="flap", method=method, unsteady_pressures=True
            ).squeeze()
            jump = (flap.unsteady_cp.sel(side="lower") - flap.unsteady_cp.sel(side="upper")).values
            axes.plot(flap.x, jump.real, "C0" + style, label=f"{method}, real")
            axes.plot(flap.x, jump.imag, "C1" + style, label=f"{method}, imaginary")
            print(f"{airfoil:<11} M {mach:<6} k {k:<7} {method:<13} Q[cl, flap] {flap.Q.values[0]:.3f}")
        axes.set(title=f"{airfoil}, M {mach}, k {k}", ylim=(-12, 20))
        axes.grid(color="0.92")
    figure.supxlabel("x/c")
    figure.supylabel("lower Cp − upper Cp, per radian of flap")
    figure.legend(
        *figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False
    )
    output.mkdir(parents=True, exist_ok=True)
    figure.savefig(output / "ehlers.png", dpi=100)


if __name__ == "__main__":
    draw(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent / "output")
