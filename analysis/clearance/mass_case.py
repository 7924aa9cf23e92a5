"""One structure's clearance on every table of a database. It is the work that goes to another process."""

from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from flutterdb.analysis.clearance.across_mach import findings
from flutterdb.analysis.clearance.finding import UNDECIDED
from flutterdb.analysis.clearance.trial import Trial
from flutterdb.analysis.flutter.notes import FLIGHT_NOTE, Notes, title_of
from flutterdb.analysis.flutter.pairing import (
    STRUCTURE,
    SectionOrWing,
    Source,
    every_pair,
    load_structure,
    naming,
    wing_of,
)
from flutterdb.files.provenance import checksums, recording
from flutterdb.model.envelope import Envelope
from flutterdb.model.errors import InputError

MAX_SECTIONS = 5000


@dataclass
class CaseFindings:
    """`places` are the columns that tell its tables and its variants apart."""

    rows: list[dict[str, Any]] = field(default_factory=list)
    flight: list[dict[str, Any]] = field(default_factory=list)
    places: dict[str, None] = field(default_factory=dict)
    notes: Notes = field(default_factory=Notes)
    files: dict[str, str] = field(default_factory=dict)  # each one's SHA-256
    symmetry: str = ""


@dataclass(frozen=True)
class MassCase:
    """`structure` may be its file, which is then read only when its turn comes."""

    name: str
    structure: SectionOrWing | Path
    source: Source
    dive_speed: float | None
    dive_mach: float | None
    ceiling: float
    airfoil: str | None
    condition: Mapping[str, float | None]
    with_checksums: bool = False

    def clear(self) -> CaseFindings:
        with recording() as paths:
            given = self.read()
        found = CaseFindings(files=checksums(paths) if self.with_checksums else {})
        wing = wing_of(given)
        found.symmetry = wing.shape.symmetry if wing else ""
        for place, trial in self.trials(given):
            whose, key = title_of(self.name, place), {STRUCTURE: self.name, **place}
            found.places |= dict.fromkeys(place)
            for each in findings(trial):
                found.rows.append(key | each.row)
                found.flight += [key | row for row in each.flight]
                if each.verdict == UNDECIDED:
                    for cause in each.causes:
                        found.notes.add(cause, each.mach, whose, urgent=True)
                if each.flight:
                    found.notes.add(FLIGHT_NOTE, each.mach, whose)
            for note in [*trial.section.notes, *(wing.notes if wing else ())]:
                found.notes.add(note, None, self.name)
        return found

    def read(self) -> SectionOrWing:
        """A copy, so that what is cached on it goes when it is done."""
        return (
            load_structure(self.structure) if isinstance(self.structure, Path) else deepcopy(self.structure)
        )

    def trials(self, given: SectionOrWing) -> Iterator[tuple[dict[str, Any], Trial]]:
        with naming(self.name):
            pairs = every_pair(self.source, given, None, None, self.airfoil, self.condition)
            for lookup, design, place, _ in pairs:
                if len(design.variants) > MAX_SECTIONS:
                    raise InputError(
                        f"its lists make more than the {MAX_SECTIONS:,} sections that can be cleared"
                    )
                for values, section in design.variants:
                    own = section.scales and section.scales.envelope
                    yield place | values, Trial.of(lookup, section, self._envelope(own or None), self.ceiling)

    def _envelope(self, own: Envelope | None) -> Envelope:
        speed = own.dive_speed if own and self.dive_speed is None else self.dive_speed
        mach = own.given_mach if own and self.dive_mach is None else self.dive_mach
        if speed is None or mach is None:
            raise InputError(
                "clearance needs a dive speed and a dive Mach number; give them, or put them in its file"
            )
        return Envelope(speed, mach)
