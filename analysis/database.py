"""An open database, and the tables in it."""

from collections.abc import Callable, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from flutterdb.analysis.selection import amplitudes_of, locate, read_table
from flutterdb.analysis.table import Table
from flutterdb.database.reader import Reader, retrying

if TYPE_CHECKING:
    import xarray
    from matplotlib.figure import Figure

    from flutterdb.analysis.flutter.section import Section

Value = TypeVar("Value")


def open_database(path: str | PathLike[str]) -> "Database":
    """Open a database for reading."""
    return Database(path)


class Database:
    """From `flutterdb.open` or `flutterdb.run`. Each call reads the version that is published then."""

    def __init__(self, path: str | PathLike[str]) -> None:
        self._reader = retrying(lambda: Reader(path))
        self.path = self._reader.folder.store

    def __repr__(self) -> str:
        return f"<Database {str(self.path)!r} of {', '.join(self.airfoils)}>"

    @property
    def airfoils(self) -> tuple[str, ...]:
        return self._read(lambda reader: tuple(reader.coordinates["airfoil"]))

    def to_xarray(self) -> "xarray.Dataset":
        """The whole database, in memory."""
        return self._read(Reader.to_xarray)

    def table(
        self,
        airfoil: str | None = None,
        alpha: float | None = None,
        amplitude: float | None = None,
        axis: float | None = None,
        modes: Sequence[str] | None = None,
    ) -> Table:
        """The loads of one airfoil and incidence. Leave out whatever has one value.

        The amplitude is 0 by default if that is stored, and may lie between stored ones. The axis is in
        chords from the leading edge. The modes are by default all that were asked for.
        """

        def build(reader: Reader) -> Table:
            return read_table(reader, *locate(reader, airfoil, alpha), amplitude, axis, modes)

        return self._read(build)

    def export(
        self,
        path: str | PathLike[str],
        *,
        airfoil: str | None = None,
        alpha: float | None = None,
        amplitude: float | None = None,
        axis: float | None = None,
        modes: Sequence[str] | None = None,
        mach: Sequence[float] | None = None,
        k: Sequence[float] | None = None,
        convention: str = "garrick-rubinow",
        semichord: float = 1.0,
    ) -> list[Path]:
        """Write a .csv, .nc, .mat or .op4 file, and return the files written. See docs/flutter.md."""
        from flutterdb.analysis.exports import export
        from flutterdb.analysis.listing import Query

        query = Query(airfoil, alpha, amplitude, axis, modes, mach, k, convention)
        return self._read(lambda reader: export(reader, Path(path), query, semichord))

    def figures(
        self, section: "Section | None" = None, airfoil: str | None = None, alpha: float | None = None
    ) -> "dict[str, Figure]":
        """The report's plots for one airfoil and incidence, by name."""
        from flutterdb.analysis.report.chapter import chapter

        def draw(reader: Reader) -> "dict[str, Figure]":
            parts = chapter(reader, *locate(reader, airfoil, alpha), section).parts
            return {part.name: part.figure for part in parts if part.figure}

        return self._read(draw)

    def report(
        self,
        path: str | PathLike[str],
        section: "Section | None" = None,
        airfoil: str | None = None,
        alpha: float | None = None,
    ) -> None:
        """Write one self-contained HTML page, by default on every airfoil and incidence."""
        from flutterdb.analysis.report.page import write_report

        self._read(lambda reader: write_report(reader, Path(path), section, airfoil, alpha))

    def _largest_table(self, airfoil: str | None, alpha: float | None) -> Table:
        """The table at the largest amplitude, which holds the layers of all the others."""

        def build(reader: Reader) -> Table:
            place = locate(reader, airfoil, alpha)
            return read_table(reader, *place, amplitudes_of(reader, *place)[-1])

        return self._read(build)

    def _read(self, read: Callable[[Reader], Value]) -> Value:
        def attempt() -> Value:
            if not self._reader.is_current():
                self._reader = Reader(self.path)
            return read(self._reader)

        return retrying(attempt)


open = open_database  # its public name
