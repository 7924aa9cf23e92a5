"""What `status` says of a database."""

import json
from collections.abc import Iterator
from os import PathLike

from flutterdb.database import writer
from flutterdb.database.folder import Folder
from flutterdb.database.reader import retrying
from flutterdb.database.snapshot import Snapshot
from flutterdb.model.result import Status
from flutterdb.sweeps.summary import counted, listed, summarise


def describe(path: str | PathLike[str]) -> list[str]:
    """Results that are still in journals count, and every chunk is checked."""
    folder = Folder(path)
    writer.recover(folder)

    def lines() -> Iterator[str]:
        snapshot = Snapshot(folder)
        assert snapshot.reader
        snapshot.reader.verify()
        catalogue, settings = snapshot.catalogue, snapshot.catalogue.settings
        yield (
            f"{folder.name}: method {settings.method} (revision {catalogue.revision}), {settings.grid} grid, "
            f"axis {settings.axis:g}, hinge {settings.hinge:g}"
        )
        if settings.options:
            yield "  options    " + ", ".join(f"{k} = {json.dumps(v)}" for k, v in settings.options.items())
        yield from (f"  {dim:<11}{listed(axis)}" for dim, axis in catalogue.axes._asdict().items())
        summary = summarise(snapshot)
        yield from summary.lines()
        if unasked := summary.counts[Status.NOT_REQUESTED]:
            yield f"Not requested: {counted(unasked, 'other combination')} of these values"
        if snapshot.open_journals:
            yield f"Being written now: {counted(len(snapshot.open_journals), 'journal')}"
        if snapshot.records:
            yield f"In journals: {counted(snapshot.records, 'run')}, which `flutterdb collect` publishes"

    return retrying(lambda: list(lines()))
