"""Transonic flutter tables for airfoils.

The names in ``__all__`` are the public interface; every submodule is private. Names load on first use,
so that reading a table never imports numba or Dask.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

_HOMES = {
    "Airfoil": "flutterdb.model.airfoil",
    "DoubtfulWarning": "flutterdb.model.errors",
    "Error": "flutterdb.model.errors",
    "InputError": "flutterdb.model.errors",
    "StoreError": "flutterdb.model.errors",
    "read_airfoil": "flutterdb.files.airfoil",
}

__all__ = sorted(_HOMES)

if TYPE_CHECKING:
    from flutterdb.files.airfoil import read_airfoil as read_airfoil
    from flutterdb.model.airfoil import Airfoil as Airfoil
    from flutterdb.model.errors import DoubtfulWarning as DoubtfulWarning
    from flutterdb.model.errors import Error as Error
    from flutterdb.model.errors import InputError as InputError
    from flutterdb.model.errors import StoreError as StoreError


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'flutterdb' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
