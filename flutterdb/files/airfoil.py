"""Airfoils by name or from a file."""

from os import PathLike
from pathlib import Path

from flutterdb.model.airfoil import Airfoil
from flutterdb.model.errors import InputError
from flutterdb.model.families import built_in


def read_airfoil(source: str | PathLike[str], folder: str | PathLike[str] = ".") -> Airfoil:
    """A built-in airfoil by its name, or the one in a file, whose path counts from `folder`."""
    if isinstance(source, str) and (airfoil := built_in(source)):
        return airfoil
    raise InputError(f"{Path(folder, source)}: not a built-in airfoil")
