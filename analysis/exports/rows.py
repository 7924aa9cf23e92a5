"""CSV: a row for each Mach number and k, with the derived coefficients and all of Q."""

from pathlib import Path

import numpy as np
import pandas

from flutterdb.analysis.coefficients import DEFINITIONS
from flutterdb.analysis.listing import Query, listing, to_csv
from flutterdb.analysis.lookup.axis import DOUBTFUL, FAILED, STATE_NAMES, States
from flutterdb.analysis.output import replacing
from flutterdb.analysis.table import Table, overall
from flutterdb.database.reader import Reader
from flutterdb.database.schema import CONVENTIONS
from flutterdb.model.arrays import Floats
from flutterdb.model.modes import LOADS


def write(reader: Reader, path: Path, query: Query) -> None:
    frame = listing(reader, query, _rows)
    save(frame, path, f"{CONVENTIONS}; {DEFINITIONS}")


def save(frame: pandas.DataFrame, path: Path, conventions: str) -> None:
    """The conventions are a column's first entry, since a comment line would stop most readers of CSV."""
    frame = frame.assign(conventions=[conventions] + [""] * (len(frame) - 1))
    with replacing(path) as scratch:
        scratch.write_text(to_csv(frame), encoding="utf-8")


def status_columns(table: Table, mach: Floats, k: Floats, states: States) -> dict[str, object]:
    worst = overall(states)
    reasons = [
        table._reason(state, *point) if state in (DOUBTFUL, FAILED) else ""
        for state, *point in zip(worst, mach, k, strict=True)
    ]
    return {
        "status": STATE_NAMES[worst],
        "reason": reasons,
        "axis": table.axis,
        "hinge": table.hinge,
        "method": table.method,
    }


def _rows(query: Query, table: Table) -> pandas.DataFrame:
    frame = query.coefficients(table)
    if "flap" in table.modes and query.mach is None and query.k is None:  # some cells may have only the flap
        flap = table._only(["flap"]).coefficients()
        frame = frame.merge(flap[["mach", "k"]], how="outer", on=["mach", "k"])
    mach, k = frame["mach"].to_numpy(), frame["k"].to_numpy()
    q, states = table._look("q", len(LOADS), mach, k)
    columns = status_columns(table, mach, k, states) | {"convention": query.convention}
    for m, mode in enumerate(table.modes):
        columns[f"status_{mode}"] = STATE_NAMES[states[:, m]]
        for load, values in zip(LOADS, np.transpose(q[:, :, m]), strict=True):
            columns |= {f"Q_{load}_{mode}_real": values.real, f"Q_{load}_{mode}_imag": values.imag}
    return frame.assign(**columns)
