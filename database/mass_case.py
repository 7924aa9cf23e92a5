"""A wing file as a database keeps it: a structure, beside the name of the stored shape that it has."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from flutterdb.database.schema import Array
from flutterdb.model.airframe import Airframe
from flutterdb.model.envelope import Envelope
from flutterdb.model.modal import ModalModel
from flutterdb.model.wing import Wing


@dataclass(frozen=True)
class StoredMassCase:
    """No flow depends on it, so a later study's takes the place of an earlier one of the same name."""

    shape: str
    definition: str  # JSON: the structure, the notes, and the modes that studies asked for

    @classmethod
    def of(cls, wing: Wing, shape: str, modes: Iterable[str]) -> "StoredMassCase":
        structure = asdict(wing.structure) if wing.structure else None
        return cls(shape, definition_of(structure, wing.notes, modes, wing.envelope))

    @property
    def modes(self) -> tuple[str, ...]:
        return tuple(json.loads(self.definition)["modes"])

    def wing(self, name: str, shape: Airframe) -> Wing:
        data = json.loads(self.definition)
        structure = data["structure"] and ModalModel.from_stored(data["structure"])
        envelope = Envelope(*data["envelope"]) if "envelope" in data else None
        return Wing(
            name,
            replace(shape, name=name, structure=None, others=()),
            structure,
            tuple(data["notes"]),
            envelope,
        )

    def after(self, earlier: "StoredMassCase | None") -> "StoredMassCase":
        """It keeps the modes that were asked of an earlier one, and its place on a stored shape."""
        if earlier is None or earlier == self:
            return self
        data = json.loads(self.definition)
        modes = dict.fromkeys([*earlier.modes, *data["modes"]])
        return StoredMassCase(earlier.shape, json.dumps(data | {"modes": list(modes)}))


def definition_of(
    structure: Mapping[str, Any] | None,
    notes: Iterable[str],
    modes: Iterable[str],
    envelope: Envelope | None = None,
) -> str:
    data: dict[str, Any] = {"modes": list(modes), "notes": list(notes), "structure": structure}
    if envelope:
        data["envelope"] = [*envelope.numbers.values()]
    return json.dumps(data, default=np.ndarray.tolist)


def to_arrays(cases: Mapping[str, StoredMassCase]) -> dict[str, Array]:
    if not cases:
        return {}
    return {
        "structure_wing": np.array([case.shape for case in cases.values()], object),
        "structure_definition": np.array([case.definition for case in cases.values()], object),
    }
