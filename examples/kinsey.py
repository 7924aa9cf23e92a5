"""Kinsey's comparison: unsteady loads on the original airfoil, and on the shape matched to tunnel pressures.

    python examples/kinsey.py [OUTPUT_FOLDER]

It needs the published pressures and ordinates in the data folder that FLUTTERDB_DATA names.
"""

import os
import sys
import warnings
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import flutterdb

HERE = Path(__file__).resolve().parent
K = [0.05, 0.2]
# The pressure file, the airfoil, Mach number, incidence, and the pitch axis.
CASES = [
    ("naca0012_m0.753", "naca0012", 0.753, 1.95, 0.25),
    ("naca0012_m0.803", "naca0012", 0.803, 0.05, 0.25),
    ("nlr7301_m0.800", "airfoils/nlr7301.dat", 0.8, 0.85, 0.4),
]


def compare(data: Path, output: Path) -> None:
    output.mkdir(parents=True, exist_ok=True)
    for name, airfoil, mach, alpha, axis in CASES:
        start = data / airfoil if "/" in airfoil else airfoil
        found = flutterdb.inverse(
            data / "pressures" / f"{name}.csv", start, mach, alpha, plot=output / f"kinsey-{name}-steady.png"
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # each reason is printed below
            both = flutterdb.solve(
                [start, found.airfoil],
                mach,
                alpha=alpha,
                k=K,
                modes="pitch",
                axis=axis,
                unsteady_pressures=True,
            ).squeeze()
        both = both.assign_coords(airfoil=["original", "matched"])
        title = f"{name} at {alpha}°, pitching about x/c = {axis}"
        print(f"\n{title}: misfit {found.before.misfit:.3f} before, {found.after.misfit:.3f} after")
        print(f"{'shape':<10}{'k':>5}{'|cl|':>8}{'phase':>8}{'|cm|':>8}{'phase':>8}")
        for k in K:
            for shape in both.airfoil.values:
                cell = both.sel(airfoil=shape, k=k)
                loads = "".join(f"{abs(q):8.3f}{np.angle(q, deg=True):7.1f}°" for q in cell.Q.values[:2])
                reason = cell.reason.item()
                print(f"{shape:<10}{k:5.2f}{loads}" + (f"  flagged: {reason}" if reason else ""))
        draw(both, title).savefig(output / f"kinsey-{name}-unsteady.png", dpi=130)


def draw(both, title: str) -> Figure:
    """The upper side's unsteady pressure, in magnitude and phase, as the report shows it."""
    figure = Figure(figsize=(10, 6), layout="constrained")
    for (size, phase), k in zip(figure.subplots(2, len(K), sharex=True).T, K, strict=True):
        for shape, style in (("original", "--"), ("matched", "-")):
            cp = both.unsteady_cp.sel(airfoil=shape, k=k, side="upper").values
            size.plot(both.x, np.abs(cp), style, label=shape)
            phase.plot(both.x, np.angle(-cp, deg=True), style)
        size.set(title=f"k = {k}", ylabel="|Cp| per radian, upper side", yscale="log")
        phase.set(xlabel="x/c", ylabel="phase of −Cp, degrees")
        size.legend()
    figure.suptitle(title)
    return figure


if __name__ == "__main__":
    folder = Path(os.environ.get("FLUTTERDB_DATA", HERE.parent.parent / "shared"))
    if (folder / "pressures").is_dir():
        compare(folder, Path(sys.argv[1]) if len(sys.argv) > 1 else HERE / "output")
    else:
        print("Skipped: this example needs the data folder of published files; set FLUTTERDB_DATA")
