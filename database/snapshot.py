"""All that a database knows at one moment: its published store, and the requests and journals beside it.

Taking a snapshot needs no lock and writes nothing. If a publish gets in its way, it raises Changed.
"""

import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import groupby
from pathlib import Path

from flutterdb.database import journal
from flutterdb.database.block import Block
from flutterdb.database.catalogue import Box, Catalogue
from flutterdb.database.folder import Folder
from flutterdb.database.reader import Changed, Reader
from flutterdb.database.schema import ALWAYS, RESULTS
from flutterdb.model.errors import StoreError

BLOCK_BYTES = 80_000_000
"""About how much of a database is in memory at once. A chunk is one variable's part of a block."""


class Snapshot:
    """`request` is added as if it had been made. Without a store, there must be one."""

    def __init__(self, folder: Folder, request: Catalogue | None = None, records: bool = True) -> None:
        self.folder = folder
        self.reader = None if request and folder.is_vacant() else Reader(folder.name)
        self.id: str = self.reader.attributes["id"] if self.reader else ""
        self.digests: list[str] = self.reader.attributes["requests"].split() if self.reader else []
        self.damaged: set[Path] = set()
        self._found = set(self.reader.variables if self.reader else ALWAYS)
        self._offsets: dict[tuple[int, int], list[tuple[int, int]]] = defaultdict(list)
        with self._racing():
            self.request_files = sorted(self._beside("request"), key=lambda path: path.stat().st_mtime_ns)
            self.journals = self._beside("records")
            self.open_journals = [path for path in self.journals if records and journal.is_open(path)]
            requests = [self._request(path) for path in self.request_files] + ([request] if request else [])
            self.digests = list(dict.fromkeys(self.digests + [each.digest for each in requests]))
            self._boxes = [box for each in requests for box in each.boxes]
            self.catalogue = _published(self.reader) if self.reader else requests.pop()
            for each in requests:
                self.catalogue = self.catalogue.joined(each, folder.name)
            self.records = sum(map(self._index, range(len(self.journals)))) if records else 0
        if self.reader and not self.reader.is_current():
            raise Changed(folder)

    @property
    def variables(self) -> list[str]:
        return [name for name in RESULTS if name in self._found]

    @property
    def block_shape(self) -> tuple[int, int]:
        """How many airfoils and incidences a block has."""
        axes = self.catalogue.axes
        slabs = max(1, BLOCK_BYTES // self.catalogue.slab_bytes(self.variables))
        return min(max(1, slabs // len(axes.alpha)), len(axes.airfoil)), min(slabs, len(axes.alpha))

    def spans(self) -> list[tuple[range, range]]:
        """The airfoils and incidences of each block, in order."""
        airfoils, alphas = (range(len(axis)) for axis in self.catalogue.axes[:2])
        rows, columns = self.block_shape
        return [
            (airfoils[i : i + rows], alphas[j : j + columns])
            for i in airfoils[::rows]
            for j in alphas[::columns]
        ]

    def block(self, names: Iterable[str], airfoils: range, alphas: range) -> Block:
        """The merged values of those variables that the database has."""
        block = Block(self.catalogue, [name for name in names if name in self._found], airfoils, alphas)
        if self.reader:
            block.load(self.reader)
        for box in self._boxes:
            block.request(box)
        with_body = any(array.dtype.kind in "fc" for array in block.arrays.values())
        records = sorted(at for i in airfoils for j in alphas for at in self._offsets.get((i, j), ()))
        for number, group in groupby(records, key=lambda at: at[0]):
            with self._racing(), self.journals[number].open("rb") as file:
                for _, offset in group:
                    if entry := journal.read(file, offset, with_body):
                        block.put(entry)
                    else:
                        self._note_damage(self.journals[number])
        return block

    def _beside(self, suffix: str) -> list[Path]:
        """Files left by an earlier database of the same name have another id, and are never merged."""
        return sorted(self.folder.work.glob(f"{self.id}-*.{suffix}")) if self.id else []

    def _request(self, path: Path) -> Catalogue:
        try:
            request = Catalogue.from_json(path.read_bytes())
        except (ValueError, KeyError, TypeError):
            request = None
        if request is None or not path.stem.endswith(request.digest):
            raise StoreError(f"{path}: this file is damaged. Delete it, and run the study again")
        return request

    def _index(self, number: int) -> int:
        """Note where each of a journal's records belongs, and count them."""
        index, count = self.catalogue.index, 0
        with self.journals[number].open("rb") as file:
            for offset, head in journal.scan(file):
                place = head and journal.place_of(head)
                if not head or not place:
                    self._note_damage(self.journals[number])
                elif all(value in index[dim] for dim, value in place.values()):
                    slab = index["airfoil"][place.airfoil], index["alpha"][place.alpha]
                    self._offsets[slab].append((number, offset))
                    self._found.update(head["values"], head["body"])
                    count += 1
                elif self.journals[number] not in self.open_journals:  # its request came after the listing
                    self.open_journals.append(self.journals[number])
        return count

    def _note_damage(self, path: Path) -> None:
        if path not in self.damaged:
            self.damaged.add(path)
            warnings.warn(f"{path}: has a damaged record, whose case will be computed again", stacklevel=1)

    @contextmanager
    def _racing(self) -> Iterator[None]:
        try:
            yield
        except FileNotFoundError:
            raise Changed(self.folder) from None
        except OSError as error:
            raise StoreError(f"{error.filename}: cannot be read: {error.strerror}") from None


def _published(reader: Reader) -> Catalogue:
    axes = Box(*(tuple(reader.coordinates[dim].tolist()) for dim in Box._fields))
    airfoils = {name: reader.airfoil(n) for n, name in enumerate(axes.airfoil)}
    return Catalogue(reader.settings, reader.revision, airfoils, (axes,), tuple(reader.studies))
