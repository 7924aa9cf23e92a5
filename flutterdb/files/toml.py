"""TOML files, checked against a pydantic model, with one plain message for what is wrong."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from flutterdb.files.text import read_text
from flutterdb.model.errors import InputError, suggest

MAX_BYTES = 4_000_000
# A no-break space, as pasted from a page: beside an equals sign, or after the last quote of a line.
_PASTED_SPACE = re.compile(r"""\xa0(?=[^"'\n]{0,200}$)|(?<==)\xa0|\xa0(?==)""", re.MULTILINE)
Model = TypeVar("Model", bound=BaseModel)


class Keys(BaseModel):
    """A table of a TOML file. An unknown key is an error that names the nearest known one."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for key in data if isinstance(data, Mapping) else ():
            if key not in known:
                raise ValueError(f"unknown key {key!r}; {suggest(str(key), known)}")
        return data


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(_PASTED_SPACE.sub(" ", read_text(path, MAX_BYTES)))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None


def validate(model: type[Model], data: Mapping[str, Any], source: str) -> Model:
    """Build a model, or name the source, the key and the cause of the first fault."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        fault = error.errors()[0]
        key = ".".join(str(part + 1 if isinstance(part, int) else part) for part in fault["loc"])
        if fault["type"] == "missing":
            raise InputError(f"{source}: the key {key!r} is missing") from None
        if fault["type"] == "value_error":
            cause = fault["msg"].removeprefix("Value error, ")
        else:
            cause = f"{fault['msg'].removeprefix('Input ')}, not {str(fault['input'])[:60]!r}"
        raise InputError(": ".join(filter(None, [source, key, cause]))) from None
