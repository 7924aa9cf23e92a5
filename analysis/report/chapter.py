"""What the report shows of one airfoil at one incidence: as much as the database holds."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas
from matplotlib.figure import Figure

from flutterdb.analysis.baseline import linear_result, linear_table
from flutterdb.analysis.flutter.boundary import Boundary
from flutterdb.analysis.flutter.cycles import cycles_of
from flutterdb.analysis.flutter.section import Section
from flutterdb.analysis.linearity import linear_range
from flutterdb.analysis.lookup.axis import ABSENT, OK, STATE_NAMES
from flutterdb.analysis.plots import flow, flutter, loads
from flutterdb.analysis.plots.style import spread
from flutterdb.analysis.selection import amplitudes_of, read_layer, read_table
from flutterdb.analysis.table import Table
from flutterdb.database.reader import Reader
from flutterdb.model.errors import InputError

_BASELINE_MACHS = 11


@dataclass(frozen=True)
class Part:
    name: str
    title: str
    caption: str = ""
    figure: Figure | None = None
    rows: pandas.DataFrame | None = None
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Chapter:
    title: str
    parts: list[Part]


def chapter(reader: Reader, airfoil: int, alpha: int, section: Section | None) -> Chapter:
    amplitudes = amplitudes_of(reader, airfoil, alpha)
    table = read_table(reader, airfoil, alpha, amplitudes[0])
    machs = [table.mach[i] for i in spread(table.mach, 4)]
    linear = None
    if table.method != "linear":
        linear = linear_table(table, [*machs, *table.mach[spread(table.mach, _BASELINE_MACHS)]])
    parts = list(_flutter(table, linear, section)) if section else []
    parts += _flows(reader, airfoil, alpha, table)
    if (table.k > 0).any() and table.modes != ("flap",):
        caption = f"About x/c = {table.axis:g}, in the convention garrick-rubinow."
        parts.append(
            Part("coefficients", "L1 to M4", caption, loads.coefficient_figure(table, linear, machs))
        )
        if "pitch" in table.modes:
            parts.append(
                Part("stability", "Stiffness and damping", caption, loads.stability_figure(table, linear))
            )
    parts += _loops(reader, airfoil, alpha, table)
    if len(amplitudes) > 1:
        parts += _amplitudes(read_table(reader, airfoil, alpha, amplitudes[-1]), section)
    parts.append(_statuses(reader, airfoil, alpha))
    return Chapter(table._title, parts)


def _flutter(table: Table, linear: Table | None, section: Section) -> Iterator[Part]:
    try:
        boundary = Boundary.of(table, section)
    except InputError as error:
        yield Part("boundary", "Flutter boundary", notes=[f"Not found: {error}"])
        return
    crossings = boundary.crossings()
    baseline = None if linear is None else Boundary.of(linear, section, "k").crossings()
    first = flutter.onsets(crossings)["speed_index"].dropna()
    caption = "By the p-k method. ω is the pitch frequency, and each row gives the speeds that were searched."
    if len(first):
        caption = f"The lowest speed index is {first.min():.3f}, at Mach {first.idxmin():g}. {caption}"
    figure = flutter.boundary_figure(crossings, baseline)
    yield Part("boundary", "Flutter boundary", caption, figure, crossings, boundary.messages())
    curves = boundary.curves()
    if len(curves):
        mach = first.idxmin() if len(first) else curves["mach"].iloc[0]
        exact = None if linear is None else Boundary.of(linear_table(table, [mach]), section).curves()
        figure = flutter.curves_figure(
            curves[curves["mach"] == mach], exact, crossings[crossings["mach"] == mach]
        )
        yield Part("curves", "V-g and V-f", "Each branch is drawn where its k is within the table.", figure)


def _flows(reader: Reader, airfoil: int, alpha: int, table: Table) -> Iterator[Part]:
    shape = reader.airfoil(airfoil)
    if shape is not None:
        yield Part("airfoil", "Airfoil", figure=flow.airfoil_figure(shape), notes=list(shape.notes))
    machs, cp = reader.coordinates["mach"], reader.read("cp", airfoil=airfoil, alpha=alpha)
    solved = np.flatnonzero(np.isfinite(cp).any(axis=(1, 2)))
    pool = solved if len(solved) else np.flatnonzero(np.isin(machs, table.mach))
    flows = [
        flow.Flow(
            machs[i],
            cp[i],
            {mode: h for mode, h in reader.histories(airfoil, alpha, int(i)).items() if mode in table.modes},
            None if table.method == "linear" else linear_result(table, machs[i], airfoil=shape),
        )
        for i in pool[spread(pool, 6)]
    ]
    if len(solved):
        caption = "The flow is supersonic where a curve is above the sonic line."
        yield Part("pressures", "Steady pressures", caption, flow.pressure_figure(flows))
    if any(each.histories for each in flows):
        caption = "The load histories that Q is transformed from, less the steady loads."
        yield Part("indicial", "Indicial responses", caption, flow.indicial_figure(flows, table.modes))


def _loops(reader: Reader, airfoil: int, alpha: int, table: Table) -> Iterator[Part]:
    if "loop" not in reader.variables:
        return
    coordinates = reader.coordinates
    loops = reader.read("loop", airfoil=airfoil, alpha=alpha)
    there = np.asarray(np.isfinite(loops).any(axis=(3, 4)))  # [amplitude, mach, k, mode]
    cells = []
    for m, mode in enumerate(coordinates["mode"]):
        if mode in table.modes and len(places := np.argwhere(there[..., m].any(axis=0))):
            for i, j in places[spread(places, 3 if mode == "pitch" else 1)]:
                by_amplitude = {
                    coordinates["amplitude"][a]: loops[a, i, j, :, :, m]
                    for a in np.flatnonzero(there[:, i, j, m])
                }
                cells.append((coordinates["mach"][i], coordinates["k"][j], mode, by_amplitude))
    if cells:
        caption = "The last cycle. A moment loop in pitch that runs clockwise feeds energy into the motion."
        yield Part("loops", "Load loops", caption, loads.loop_figure(table, cells))


def _amplitudes(largest: Table, section: Section | None) -> Iterator[Part]:
    title = "Where the small-amplitude table is off by 5%"
    if largest._layers[0].amplitude == 0 and len(rows := linear_range(largest)):
        caption = "The change in cl or cm, over the larger of the two, interpolated between the amplitudes."
        yield Part("linear_range", title, caption, loads.linear_range_figure(rows), rows)
    else:
        yield Part("linear_range", title, notes=["Not found: it needs the same cells at amplitude 0."])
    if section is None:
        return
    try:
        cycles, notes = cycles_of(largest, section)
    except InputError as error:
        yield Part("limit_cycles", "Limit cycles", notes=[f"Not found: {error}"])
        return
    figure = flutter.cycles_figure(cycles) if cycles["speed_index"].notna().any() else None
    caption = "Approximate: the loads of two modes do not add up at a finite amplitude."
    yield Part("limit_cycles", "Limit cycles", caption, figure, cycles, notes)


def _statuses(reader: Reader, airfoil: int, alpha: int) -> Part:
    layers = [read_layer(reader, airfoil, alpha, each) for each in amplitudes_of(reader, airfoil, alpha)]
    counts: Counter[tuple[int, str]] = Counter()
    for layer in layers:
        asked = layer.states != ABSENT
        counts.update(zip(layer.states[asked].tolist(), layer.reason[asked], strict=True))
    notes = [
        f"{count} {STATE_NAMES[state]}{f': {reason}' if reason else ''}"
        for (state, reason), count in sorted(counts.items())
        if state != OK
    ]
    caption = f"{counts[OK, '']} of {counts.total()} cells are ok. The map shows the worst of the modes."
    return Part(
        "status", "Status", caption, loads.status_figure([layers[i] for i in spread(layers, 6)]), notes=notes
    )
