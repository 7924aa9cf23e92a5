"""Picking one table out of a store."""

from collections.abc import Sequence

import numpy as np

from flutterdb.analysis.lookup.axis import ABSENT, STATE_OF_STATUS, Indices
from flutterdb.analysis.lookup.direct import Direct, from_histories, from_linear_theory
from flutterdb.analysis.lookup.layer import Layer
from flutterdb.analysis.table import Table
from flutterdb.database.entry import history_from
from flutterdb.database.reader import Reader
from flutterdb.database.schema import HISTORY_FIELDS
from flutterdb.model.arrays import Floats
from flutterdb.model.errors import InputError, suggest
from flutterdb.model.result import Status


def locate(reader: Reader, airfoil: str | None, alpha: float | None) -> tuple[int, int]:
    """The indices of one airfoil and one incidence."""
    found = conditions(reader, airfoil, alpha)
    names = dict.fromkeys(reader.coordinates["airfoil"][i] for i, _ in found)
    if len(names) > 1:
        raise InputError(f"{reader.folder.name}: say which airfoil: {', '.join(names)}")
    if len(found) > 1:
        alphas = _listed(reader.coordinates["alpha"][[j for _, j in found]])
        raise InputError(f"{reader.folder.name}: say which alpha: {alphas}")
    return found[0]


def conditions(
    reader: Reader, airfoil: str | None = None, alpha: float | None = None
) -> list[tuple[int, int]]:
    """The indices of each airfoil and incidence that was asked for, and that matches."""
    names, alphas = list(reader.coordinates["airfoil"]), reader.coordinates["alpha"]
    rows = [i for i, name in enumerate(names) if airfoil in (None, name)]
    rows = rows or [i for i, name in enumerate(names) if name.lower() == str(airfoil).lower()]
    if not rows:
        raise InputError(f"{reader.folder.name}: no airfoil {airfoil!r}; {suggest(str(airfoil), names)}")
    columns = [j for j, value in enumerate(alphas) if alpha is None or abs(value - alpha) < 1e-9]
    found = [(i, j) for i in rows for j in columns if len(amplitudes_of(reader, i, j))]
    if not found:
        there = [any(len(amplitudes_of(reader, i, j)) for i in rows) for j in range(len(alphas))]
        raise InputError(
            f"{reader.folder.name}: no results at alpha {alpha}; there is {_listed(alphas[there])}"
        )
    return found


def amplitudes_of(reader: Reader, airfoil: int, alpha: int) -> Floats:
    asked = reader.read("status", airfoil=airfoil, alpha=alpha) != Status.NOT_REQUESTED
    return np.asarray(reader.coordinates["amplitude"][asked.any(axis=(1, 2, 3))])


def read_table(
    reader: Reader,
    airfoil: int,
    alpha: int,
    amplitude: float | None = None,
    axis: float | None = None,
    modes: Sequence[str] | None = None,
) -> Table:
    coordinates, settings = reader.coordinates, reader.settings
    name, stored = coordinates["airfoil"][airfoil], amplitudes_of(reader, airfoil, alpha)
    if amplitude is None:
        if stored[0] != 0 and len(stored) > 1:
            raise InputError(f"{reader.folder.name}: say which amplitude: {_listed(stored)}")
        amplitude = stored[0]
    if not stored[0] - 1e-9 <= amplitude <= stored[-1] + 1e-9:
        raise InputError(
            f"{reader.folder.name}: no loads for {name} at amplitude {amplitude:g}°: "
            f"it has {_listed(stored)}, and the table does not extrapolate"
        )
    layers = [read_layer(reader, airfoil, alpha, each) for each in (stored if amplitude else stored[:1])]
    asked = np.array([(layer.states != ABSENT).any(axis=(0, 1)) for layer in layers])
    amplitudes = stored[: len(layers)]
    reached = asked[amplitudes <= amplitude + 1e-9].any(axis=0) & asked[amplitudes >= amplitude - 1e-9].any(
        axis=0
    )
    if not reached.any():
        raise InputError(f"{reader.folder.name}: no mode of {name} was run on both sides of {amplitude:g}°")
    table = Table(
        str(name),
        float(coordinates["alpha"][alpha]),
        float(amplitude),
        settings.axis,
        settings.hinge,
        settings.method,
        settings.axis,
        tuple(layer.only(tuple(coordinates["mode"][reached])) for layer in layers),
    )
    if modes is not None:
        table = table._only(modes)
    return table if axis is None else table._about(axis)


def read_layer(reader: Reader, airfoil: int, alpha: int, amplitude: float) -> Layer:
    coordinates = reader.coordinates
    where = {
        "airfoil": airfoil,
        "alpha": alpha,
        "amplitude": int(coordinates["amplitude"].searchsorted(amplitude)),
    }
    states = STATE_OF_STATUS[reader.read("status", **where)]
    rows, columns = ((states != ABSENT).any(axis=others) for others in [(1, 2), (0, 2)])
    cells = np.ix_(rows, columns)
    return Layer(
        float(amplitude),
        coordinates["mach"][rows],
        coordinates["k"][columns],
        tuple(coordinates["mode"]),
        reader.read("Q", **where)[cells],
        states[cells],
        reader.read("reason", **where)[cells],
        reader.read("error", **where)[cells] if "error" in reader.variables else None,
        reader.read("slope", **where)[rows],
        split_at_sonic=reader.settings.method == "linear",
        direct=_direct(reader, airfoil, alpha, amplitude, np.flatnonzero(rows)),
    )


def _direct(reader: Reader, airfoil: int, alpha: int, amplitude: float, rows: Indices) -> tuple[Direct, ...]:
    settings, coordinates = reader.settings, reader.coordinates
    if settings.method == "linear":
        return tuple(
            from_linear_theory(mach, settings.axis, settings.hinge) for mach in coordinates["mach"][rows]
        )
    if amplitude or settings.method == "imported" or "history_time" not in reader.variables:
        return ()
    fields = {name: reader.read(f"history_{name}", airfoil=airfoil, alpha=alpha) for name in HISTORY_FIELDS}
    flows = ({name: values[row] for name, values in fields.items()} for row in rows)
    return tuple(from_histories(history_from(flow, coordinates["mode"])) for flow in flows)


def _listed(values: Floats) -> str:
    return ", ".join(f"{value:g}" for value in values)
