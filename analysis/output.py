"""Writing a file whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from flutterdb.model.errors import InputError, StoreError


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch file that takes the place of `path` once it is complete."""
    if path.is_dir():
        raise InputError(f"{path}: is a folder, not a file")
    if not path.parent.is_dir():
        raise InputError(f"{path}: the folder {path.parent} does not exist")
    target = path.resolve()
    if target.exists() and not target.is_file():  # a device or a pipe cannot be replaced
        yield path
        return
    scratch = target.with_name(f".flutterdb-{os.getpid()}{path.suffix}")
    try:
        yield scratch
        scratch.replace(target)
    except OSError as error:
        raise StoreError(f"{path}: cannot be written: {error.strerror or error}") from None
    finally:
        with suppress(OSError):
            scratch.unlink()
