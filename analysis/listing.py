"""Rows of coefficients from many tables of a database at once."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from flutterdb.analysis.selection import amplitudes_of, conditions, read_table
from flutterdb.analysis.table import Table
from flutterdb.database.reader import Reader
from flutterdb.model.errors import InputError

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True)
class Query:
    """What a user picks out of a database. None stands for all that is stored."""

    airfoil: str | None = None
    alpha: float | None = None
    amplitude: float | None = None
    axis: float | None = None
    modes: Sequence[str] | None = None
    mach: Sequence[float] | None = None
    k: Sequence[float] | None = None
    convention: str = "garrick-rubinow"

    def coefficients(self, table: Table) -> "pandas.DataFrame":
        mach = None if self.mach is None else np.reshape(self.mach, (-1, 1))
        return table.coefficients(mach, self.k, self.convention)


def listing(
    reader: Reader, query: Query, rows_of: Callable[[Query, Table], "pandas.DataFrame"] = Query.coefficients
) -> "pandas.DataFrame":
    """Each matching table's rows. One that cannot answer is left out with a warning, unless none can."""
    import pandas

    frames, refusals = [], []
    warned: list[bool] = []
    for place in conditions(reader, query.airfoil, query.alpha):
        for amplitude in amplitudes_of(reader, *place) if query.amplitude is None else [query.amplitude]:
            try:
                table = read_table(reader, *place, amplitude, query.axis, query.modes)
                table._warned.extend(warned)
                frame = rows_of(query, table)
            except InputError as refusal:
                refusals.append(refusal)
                continue
            warned = table._warned
            for name in ("amplitude", "alpha", "airfoil"):
                frame.insert(0, name, getattr(table, name))
            frames.append(frame)
    if not frames:
        raise refusals[0]
    if refusals:
        total = len(refusals) + len(frames)
        warnings.warn(f"{len(refusals)} of {total} tables are left out: {refusals[0]}", stacklevel=2)
    return pandas.concat(frames, ignore_index=True)


def to_csv(frame: "pandas.DataFrame") -> str:
    """CSV in which a spreadsheet will take no user's text for a formula."""

    def inert(text: str) -> str:
        text = " ".join(text.splitlines())
        return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text

    safe = {name: frame[name].map(inert) for name in ("airfoil", "reason") if name in frame}
    return str(frame.assign(**safe).to_csv(index=False, lineterminator="\n"))


def to_text(frame: "pandas.DataFrame") -> str:
    """Aligned columns for a terminal."""
    columns = [[name, *map(cell_text, frame[name])] for name in frame]
    widths = [max(map(len, column)) for column in columns]
    lines = ("  ".join(map(str.rjust, row, widths)) for row in zip(*columns, strict=True))
    return "".join(f"{line}\n" for line in lines)


def cell_text(value: object) -> str:
    import pandas

    if value is pandas.NA or (isinstance(value, float) and np.isnan(value)):
        return "-"
    if isinstance(value, float):
        return f"{value:.0f}" if 1e4 <= abs(value) < 1e7 else f"{value:.4g}"
    return "".join(letter if letter.isprintable() else " " for letter in str(value))


def with_one_error(frame: "pandas.DataFrame") -> "pandas.DataFrame":
    """Fold the errors of L1 to M4 into one: Q's, in percent of the larger load, for the worse mode."""
    if "L1_error" not in frame:
        return frame
    shares = []
    for real, imaginary in ("12", "34"):
        lift, moment = (np.hypot(frame[load + real], frame[load + imaginary]) for load in "LM")
        shares.append(
            np.fmax(frame[f"L{real}_error"], frame[f"M{real}_error"] / 2) / np.fmax(lift, moment / 2)
        )
    folded = [f"{load}{number}_error" for load in "LM" for number in "1234"]
    return frame.drop(columns=folded).assign(error_percent=100 * np.fmax(*shares))
