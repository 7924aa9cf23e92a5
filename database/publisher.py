"""Merging a snapshot into a complete new store, and swapping that in."""

import shutil
import uuid
import warnings
import zlib
from collections.abc import Iterable
from math import prod
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from zarr.codecs import Crc32cCodec, ZstdCodec

from flutterdb.database.folder import remove, sync
from flutterdb.database.reader import chunk_keys
from flutterdb.database.schema import VARIABLES, attributes_of
from flutterdb.database.snapshot import Snapshot

_SHAPES_IN_CHUNK = 256


def publish(snapshot: Snapshot) -> None:
    """The lock must have been held since before the snapshot was taken."""
    folder = snapshot.folder
    if snapshot.records or snapshot.request_files or not snapshot.reader:
        try:
            _write(snapshot, folder.new)
        except BaseException:
            remove(folder.new)
            raise
        folder.swap()
    for path in snapshot.request_files + snapshot.journals:
        if path not in snapshot.open_journals:
            path.unlink()


def _write(snapshot: Snapshot, root: Path) -> None:
    catalogue = snapshot.catalogue
    own = {
        "id": snapshot.id or uuid.uuid4().hex,
        "generation": snapshot.reader.attributes["generation"] + 1 if snapshot.reader else 0,
        "requests": " ".join(snapshot.digests),
    }
    group = zarr.create_group(root, zarr_format=3, attributes=catalogue.attributes | own)
    arrays = {}
    for name, values in catalogue.coordinates.items():
        arrays[name] = _create(group, name, values.shape, values.shape, values.dtype)
        arrays[name][...] = values
    for name, values in catalogue.shapes().items():
        chunks = (min(len(values), _SHAPES_IN_CHUNK), *values.shape[1:])
        arrays[name] = _create(group, name, values.shape, chunks, values.dtype)
        arrays[name][...] = values
    notes: dict[str, dict[str, Any]] = {name: {} for name in arrays}
    for name in snapshot.variables:
        chunks, sizes = _chunking(snapshot, name)
        arrays[name] = _create(group, name, catalogue.shape(name), chunks, VARIABLES[name].dtype)
        notes[name] = {"chunk_sizes_used": sizes}
    for airfoils, alphas in snapshot.spans():
        values_by_name = snapshot.block(snapshot.variables, airfoils, alphas).arrays
        while values_by_name:
            name, values = values_by_name.popitem()
            arrays[name][airfoils.start : airfoils.stop, alphas.start : alphas.stop] = values
    for name, array in arrays.items():
        checksums = _seal(root / key for key in chunk_keys(name, array.shape, array.chunks))
        array.update_attributes(attributes_of(name) | notes[name] | {"crc32": checksums})
        _seal([root / name / "zarr.json"])
        sync(root / name)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata")  # not in the v3 spec, but xarray wants it
        zarr.consolidate_metadata(root)
    if snapshot.folder.store.exists():
        _keep_foreign_files(snapshot.folder.store, root)
    sync(root / "zarr.json")
    sync(root)


def _create(
    group: zarr.Group, name: str, shape: tuple[int, ...], chunks: tuple[int, ...], dtype: np.dtype[Any]
) -> "zarr.Array[Any]":
    variable = VARIABLES.get(name)
    return group.create_array(
        name,
        shape=shape,
        chunks=chunks,
        dtype=str if dtype.kind == "O" else dtype,
        fill_value=variable.blank if variable else np.nan if dtype.kind == "f" else None,
        dimension_names=variable.dims if variable else (name,),
        compressors=[ZstdCodec(level=1), Crc32cCodec()],
        chunk_key_encoding={"name": "default", "separator": "."},
        config={"write_empty_chunks": True},  # so that a missing chunk is always damage
    )


def _chunking(snapshot: Snapshot, name: str) -> tuple[tuple[int, ...], list[int]]:
    """A variable's chunk shape, and the sizes that its chunks have had in every layout up to this one.

    A lazy reader such as xarray keeps the layout of the store that it opened. Where values have moved, the
    chunks are padded to a size that they never had before, so it fails to decode them, and cannot misread.
    """
    shape, reader = snapshot.catalogue.shape(name), snapshot.reader
    chunks = [*snapshot.block_shape, *shape[2:]]
    used: list[int] = []
    if reader and name in reader.variables:
        old, used = reader.chunk_shape(name), reader.metadata[name]["attributes"]["chunk_sizes_used"]
        if old[:2] == snapshot.block_shape and tuple(reader.metadata[name]["shape"][1:]) == shape[1:]:
            return old, used
    while prod(chunks) in used:
        chunks[VARIABLES[name].dims.index("mach")] += 1
    return tuple(chunks), [*used, prod(chunks)]


def _seal(paths: Iterable[Path]) -> str:
    """Flush files to the disk, which zarr does not do, and list their checksums."""
    checksums = []
    for path in paths:
        sync(path)
        checksums.append(f"{zlib.crc32(path.read_bytes()):08x}")
    return " ".join(checksums)


def _keep_foreign_files(old: Path, new: Path) -> None:
    """Notes that a user has put in the store's folder, and its permissions, outlive the swap."""
    for path in old.iterdir():
        if path.is_dir() and not path.is_symlink() and not (new / path.name).exists():
            shutil.copytree(path, new / path.name, symlinks=True)
        elif not (new / path.name).exists():
            shutil.copy2(path, new / path.name, follow_symlinks=False)
    shutil.copymode(old, new)
