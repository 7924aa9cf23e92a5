"""Chosen columns of a table of samples in time."""

import re
from collections import Counter
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from flutterdb.files.headings import has_places, headings, is_remark, number_in
from flutterdb.files.rows import Row, split_rows
from flutterdb.files.text import read_text
from flutterdb.model.arrays import Floats
from flutterdb.model.errors import InputError, suggest

MAX_BYTES = 30_000_000
MIN_SAMPLES = 8


def read_history(path: Path, columns: Mapping[str, str | int]) -> tuple[dict[str, Floats], list[str]]:
    """Each key's column, given by its heading or its number from 1, and notes. "time" must rise."""
    text = read_text(path, MAX_BYTES)
    rows, raw = split_rows(text), text.split("\n")
    try:
        heading, places = _places(rows, columns, raw)
        lines, table, notes = _samples([row for row in rows if row.line > heading], places, raw)
        keep = _rising(lines, table, list(columns).index("time"))
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    return dict(zip(columns, table[keep].T, strict=True)), notes


def _is_sample(row: Row) -> bool:
    return len(row.numbers) >= 2 and not row.cells[0].startswith(("#", "!", "%"))


def _width(rows: list[Row]) -> int:
    widths = Counter(len(row.cells) for row in rows if _is_sample(row))
    if not widths:
        raise ValueError("found no table of numbers")
    return widths.most_common(1)[0][0]


def _plain(name: str) -> str:
    return re.sub(r"[\s_]+", " ", name).strip().casefold()


def _places(rows: list[Row], columns: Mapping[str, str | int], text: list[str]) -> tuple[int, list[int]]:
    """The heading's line, and each column's place."""
    width = _width(rows)
    wanted = [name for name in columns.values() if isinstance(name, str)]
    for number in columns.values():
        if isinstance(number, int) and number > width:
            raise ValueError(f"there is no column {number}; the table has {width}")
    line, names = 0, list[str]()
    if wanted:
        texts = [(row.line, headings(row, width)) for row in rows[:1000] if not _is_sample(row)]
        if not texts:
            raise ValueError(f"no heading names the column {wanted[0]!r}; give columns by number, from 1")
        line, names = max(
            texts,
            key=lambda text: (sum(bool(_matches(name, text[1])) for name in wanted), len(text[1]) == width),
        )
    places = []
    for name in columns.values():
        found = [name - 1] if isinstance(name, int) else _matches(name, names)
        if not found:
            raise ValueError(f"no column is headed {name!r}; {suggest(str(name), names[:40])}")
        if len(found) > 1:
            raise ValueError(f"line {line}: several columns are headed {name!r}; give the column's number")
        places += found
    separated = has_places(sample := next(filter(_is_sample, rows[::-1])), text[sample.line - 1])
    if wanted and len(names) != width and not (separated and len(names) > width):
        raise ValueError(
            f"line {line}: {len(names)} headings stand over {width} columns; give columns by number"
        )
    if len(set(places)) < len(places):
        raise ValueError("one column is named for two quantities")
    return line, places


def _matches(name: str, names: list[str]) -> list[int]:
    """The same name; or else in another case; or else without its unit."""
    for form in (str, _plain, lambda text: _plain(re.sub(r"[(\[].*", "", text))):
        if found := [n for n, each in enumerate(names) if form(each) == form(name)]:
            return found
    return []


def _samples(rows: list[Row], places: list[int], text: list[str]) -> tuple[list[int], Floats, list[str]]:
    """The line numbers and values of the rows that have every column, and a note of those that do not."""
    width = _width(rows)
    rows = [row for row in rows if _is_sample(row)]
    rows = rows[next(n for n, row in enumerate(rows) if len(row.cells) == width) :]  # titles hold numbers too
    lines, table, skipped = [], [], []
    for row in rows:
        short, extra = len(row.cells) < width, any(value is not None for value in row.values[width:])
        if short and row is rows[-1]:  # a run that was stopped in the middle of a line
            skipped.append(row.line)
            continue
        if extra or (short and not has_places(row, text[row.line - 1])):
            raise ValueError(f"line {row.line} has {len(row.cells)} values, and the others have {width}")
        if places[0] == 0 and is_remark(row):
            continue
        values = [number_in(row, n) for n in places]
        if None in values:
            skipped.append(row.line)
        else:
            lines.append(row.line)
            table.append(values)
    if len(table) < MIN_SAMPLES:
        raise ValueError(f"only {len(table)} lines have every column, and a history needs {MIN_SAMPLES}")
    if late := [line for line in skipped if line > lines[-1] and "nan" in text[line - 1].lower()]:
        raise ValueError(f"line {late[0]}: the values are NaN from here on; has the run diverged?")
    notes = [f"left out {len(skipped)} of its lines for lack of a value, from line {n}" for n in skipped[:1]]
    return lines, np.array(table, dtype=float), notes


def _rising(lines: list[int], table: Floats, time: int) -> list[int]:
    """The rows to keep: all but those that repeat the one before."""
    repeats = np.all(table[1:] == table[:-1], axis=1)
    for n in np.flatnonzero((np.diff(table[:, time]) <= 0) & ~repeats)[:1]:
        raise ValueError(
            f"line {lines[n + 1]}: the time goes from {table[n, time]:g} to {table[n + 1, time]:g}, "
            "but must rise; remove a restart's overlap, or write the time with more digits"
        )
    keep = [0, *(np.flatnonzero(~repeats) + 1).tolist()]
    if len(keep) < MIN_SAMPLES:
        raise ValueError(f"only {len(keep)} lines differ, and a history needs {MIN_SAMPLES}")
    return keep
