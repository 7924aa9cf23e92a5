"""Airfoils by name or from a file. Files are read by their geometry, not by recognising formats."""

import re
import warnings
from collections import Counter
from os import PathLike
from pathlib import Path

import numpy as np

from flutterdb.files.matched import read_matched
from flutterdb.files.outline import Outline, OutlineError, is_standard_chord, split_surfaces
from flutterdb.files.rows import Row, split_rows
from flutterdb.files.smoothing import rounding_step, smooth_surface
from flutterdb.files.text import read_text
from flutterdb.model.airfoil import Airfoil
from flutterdb.model.arrays import Floats
from flutterdb.model.errors import InputError
from flutterdb.model.families import EXAMPLES, MAX_THICKNESS, built_in

MAX_BYTES = 5_000_000
MIN_POINTS = 9
_THINNEST = 0.004
_NOTED_CHANGE, _REFUSED_CHANGE = 5e-4, 3e-3  # chords that smoothing may move a point


def read_airfoil(source: str | PathLike[str]) -> Airfoil:
    """A built-in airfoil by its name, or the one in a file.

    A warning, and the result's `notes`, say whether the points were scaled, turned or left out.
    """
    airfoil = load_airfoil(source)
    warn_of_notes(airfoil)
    return airfoil


def warn_of_notes(airfoil: Airfoil) -> None:
    """Warn the caller of the public function that calls this."""
    for note in airfoil.notes:
        warnings.warn(f"{airfoil.name}: {note}", stacklevel=3)


def load_airfoil(source: str | PathLike[str], folder: str | PathLike[str] = ".") -> Airfoil:
    """The same with no warning, and with a path that counts from `folder`."""
    if isinstance(source, str) and (airfoil := built_in(source)):
        return airfoil
    path = Path(folder, source)
    try:
        text = read_text(path, MAX_BYTES)
    except InputError as error:
        if path.suffix:
            raise
        raise InputError(f"{error}; nor is it a built-in airfoil, such as {EXAMPLES}") from None
    try:
        return read_matched(path, text) or _from_rows(path.stem, split_rows(text))
    except OutlineError as error:
        raise InputError(f"{path}: {error}") from None


def _from_rows(name: str, rows: list[Row]) -> Airfoil:
    notes: list[str] = []
    outline = _outline(*_table(rows, notes))
    surfaces, chord = split_surfaces(outline, notes)
    rounding = rounding_step(outline.points.imag) / chord
    ordinates = []
    for surface in surfaces:
        smooth, change = smooth_surface(surface.points, rounding)
        worst = int(np.argmax(change))
        place = f"line {surface.lines[worst]}: the point is {change[worst]:.4f} chord off a smooth surface"
        # Old tables are rough all over, and many round off the tail. A slip stands alone.
        alone = change[worst] > 5 * np.median(change) and surface.points[worst].real < 0.94
        if change[worst] > max(_REFUSED_CHANGE * (1 if alone else 4), rounding):
            raise OutlineError(f"{place}; is it mistyped?")
        if change[worst] > max(_NOTED_CHANGE, rounding):
            notes.append(f"{place}, and was smoothed")
        ordinates.append(smooth)
    upper, lower = sorted(ordinates, key=np.sum, reverse=True)
    if np.min(upper - lower) < -_REFUSED_CHANGE:
        raise OutlineError("the upper and lower surfaces cross")
    airfoil = Airfoil(name, upper, lower, tuple(notes))
    if max(airfoil.thickness, abs(airfoil.camber)) > MAX_THICKNESS:
        raise OutlineError(
            f"the section is over {MAX_THICKNESS:.0%} thick or cambered; are x and y in one unit?"
        )
    if chord > 10 and 0 < max(airfoil.thickness, abs(airfoil.camber)) < _THINNEST:
        raise OutlineError(
            f"once scaled, the section is under {_THINNEST:.1%} thick; are x and y in one unit?"
        )
    return airfoil


def _table(rows: list[Row], notes: list[str]) -> tuple[Floats, list[int]]:
    """The numbers of the file's main block, and their line numbers."""

    def layout(row: Row) -> tuple[bool, ...]:
        return tuple(value is not None for value in row.values)

    layouts = Counter(layout(row) for row in rows if len(row.numbers) >= 2)
    if layouts.total() < MIN_POINTS // 2:
        raise OutlineError("found no table of ordinates; each line should hold x and y")
    usual = layouts.most_common(1)[0][0]
    inside = [n for n, row in enumerate(rows) if layout(row) == usual]
    table, lines = [], []
    for n, row in enumerate(rows[inside[0] :], inside[0]):
        text = " ".join(row.cells)
        starts_well = layout(row)[: usual.index(True) + 1] == usual[: usual.index(True) + 1]
        if layout(row)[: len(usual)] == usual and (n <= inside[-1] or len(row.numbers) == sum(usual)):
            table.append(row.numbers[: sum(usual)])
            lines.append(row.line)
        elif (
            not starts_well
            and re.match(r"(camber|mean|chord)\W*line", text, re.IGNORECASE)
            and n > MIN_POINTS
        ):
            break
        elif starts_well and re.search(r"\.\.\.|---|…", text):
            notes.append(f"line {row.line} has no ordinate, and was left out")
        elif (
            n < inside[-1]
            and row.numbers
            and len(row.cells) > 1
            and (starts_well or len(row.cells) == len(usual))
            and not re.match(r"#|[A-Za-z]{4}", text)
        ):
            raise OutlineError(f"line {row.line}: expected {sum(usual)} numbers, but found {text[:60]!r}")
    return np.array(table), lines


def _outline(table: Floats, lines: list[int]) -> Outline:
    """Choose the columns: x and y; x, upper y and lower y; or an x and a y for each surface."""
    first, count = table[0], len(table) - 1
    if len(first) == 2 and all(first >= 3) and all(first % 1 == 0) and abs(first.sum() - count) <= 2:
        table, lines = table[1:], lines[1:]  # how many points each surface has
    columns = list(table.T)
    for column in table.T:
        counts = np.mean(np.diff(column) == 1) > 0.9 and column.max() - column.min() != 100
        if len(columns) > 2 and (counts or np.ptp(column) == 0):
            columns = [kept for kept in columns if not np.array_equal(kept, column)]
    if len(columns) < 2:
        raise OutlineError("found no columns of x and y")
    if is_standard_chord(columns[1]) and np.ptp(columns[0]) < np.ptp(columns[1]) / 2:
        columns[:2] = columns[1], columns[0]
    x = columns[0]
    if len(columns) == 2 or np.abs(np.diff(x)).sum() > 1.2 * np.ptp(x):
        return Outline(x + 1j * columns[1], np.array(lines))
    own_x = len(columns) > 3 and np.ptp(columns[2]) > 0.8 * np.ptp(x)
    other = columns[2] + 1j * columns[3] if own_x else x + 1j * columns[2]
    return Outline(np.concatenate([(x + 1j * columns[1])[::-1], other]), np.array(lines[::-1] + lines))
