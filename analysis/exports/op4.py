"""Nastran's formatted OUTPUT4: one complex QHH for each Mach number and k, and a CSV file that lists them."""

from pathlib import Path

import numpy as np
import pandas

from flutterdb.analysis.exports.rows import save, status_columns
from flutterdb.analysis.flutter.structure import positive
from flutterdb.analysis.listing import Query
from flutterdb.analysis.lookup.axis import ABSENT
from flutterdb.analysis.output import replacing
from flutterdb.analysis.selection import locate, read_table
from flutterdb.database.reader import Reader
from flutterdb.database.schema import CONVENTIONS
from flutterdb.model.arrays import Complexes
from flutterdb.model.errors import InputError

_QHH = "QHH = 2 b^2 [-Q[cl, :]; 2 Q[cm, :]; 2 Q[ch, :]] per unit span, in M q'' + K q = (rho U^2 / 2) QHH q"


def write(reader: Reader, path: Path, query: Query, semichord: float) -> list[Path]:
    table = read_table(
        reader, *locate(reader, query.airfoil, query.alpha), query.amplitude, query.axis, query.modes
    )
    axes = table.mach if query.mach is None else query.mach, table.k if query.k is None else query.k
    mach, k = (each.ravel().astype(float) for each in np.meshgrid(*axes, indexing="ij"))
    states = table._look("q", 2, mach, k)[1]
    if query.mach is None and query.k is None:
        asked = (states != ABSENT).any(axis=1)
        mach, k, states = mach[asked], k[asked], states[asked]
    way_out = "OP4 has no NaN, so choose the Mach numbers, k or modes to export"
    try:
        forces = table.forces(mach, k, positive("semichord", semichord))
    except InputError as error:
        raise InputError(f"{path}: {error}" + f". {way_out}" * str(error).startswith("no loads")) from None
    for i, row, column in np.argwhere(np.isnan(forces))[:1]:
        entry = f"Q[{table.loads[row]}, {table.modes[column]}]"
        raise InputError(f"{path}: there is no {entry} at Mach {mach[i]:g}, k {k[i]:g}. {way_out}")
    if np.abs(forces).max(initial=0) >= 9e99:
        raise InputError(f"{path}: the forces need a three-digit exponent, which OP4 has no room for")

    place = {"airfoil": table.airfoil, "alpha": table.alpha, "amplitude": table.amplitude}
    columns = {
        "matrix": np.arange(len(k)) + 1,
        "mach": mach,
        "k": k,
        **status_columns(table, mach, k, states),
    }
    index = pandas.DataFrame(columns | place | {"semichord": semichord, "modes": " ".join(table.modes)})
    beside = path.with_name(f"{path.name}.csv")
    with replacing(path) as scratch:
        scratch.write_text("".join(map(formatted, forces)), encoding="ascii")
        save(index, beside, f"{_QHH}; {CONVENTIONS}")
    return [path, beside]


def formatted(matrix: Complexes) -> str:
    """A square (form 1) matrix of complex doubles (type 4), by columns."""
    n = len(matrix)
    lines = [f"{n:8d}{n:8d}{1:8d}{4:8d}QHH     1P,5E16.9"]
    for number, column in enumerate(matrix.T, start=1):
        words = [f"{word if abs(word) >= 1e-99 else 0:16.9E}" for word in column.copy().view(float)]
        lines.append(f"{number:8d}{1:8d}{2 * n:8d}")
        lines += ["".join(words[first : first + 5]) for first in range(0, 2 * n, 5)]
    return "\n".join([*lines, f"{n + 1:8d}{1:8d}{1:8d}", f"{1:16.9E}", ""])
