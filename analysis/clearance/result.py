"""All the mass cases' rows, and what they come to."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas

from flutterdb.analysis.clearance.finding import VERDICTS
from flutterdb.analysis.clearance.mass_case import CaseFindings
from flutterdb.analysis.flutter.crossings import REVERSAL
from flutterdb.analysis.flutter.notes import Notes, title_of
from flutterdb.analysis.flutter.pairing import STRUCTURE
from flutterdb.model.airframe import ANTISYMMETRIC, SYMMETRIC

COLUMNS = (
    "mach",
    "required",
    "equivalent_airspeed",
    "margin",
    "margin_low",
    "frequency_hz",
    "mechanism",
    "verdict",
    "kind",
    "margin_high",
    "altitude",
    "damping_slope",
    "hump_height",
    "flutter_airspeed",
    "advice",
)
_LOSSES = {"unstable": "an instability from the start of the search", "reversal": "control reversal"}
_OTHER_HALF = {SYMMETRIC: ANTISYMMETRIC, ANTISYMMETRIC: SYMMETRIC}


@dataclass(frozen=True)
class Clearance:
    rows: pandas.DataFrame
    notes: Notes
    files: dict[str, str]  # each one's SHA-256

    @classmethod
    def of(cls, outcomes: Iterable[CaseFindings]) -> "Clearance":
        whole, symmetries = CaseFindings(), set()
        for each in outcomes:
            whole.rows += each.rows
            whole.flight += each.flight
            whole.places |= each.places
            whole.files |= each.files
            whole.notes.update(each.notes)
            symmetries.add(each.symmetry)
        for given, other in _OTHER_HALF.items():
            if given in symmetries and other not in symmetries:
                whole.notes.add(f"only {given} motion was judged; give {other} cases too", None)
        first = [STRUCTURE, *whole.places, *COLUMNS]
        rows = pandas.DataFrame(whole.rows)
        rows = rows.reindex(columns=[*first, *rows.columns.difference(first, sort=False)])
        rows["mechanism"] = rows["mechanism"].astype(object).fillna("")
        rows.attrs = {"notes": whole.notes.lines(), "flight_mechanics": whole.flight}
        return cls(rows, whole.notes, whole.files)


def verdict_of(rows: pandas.DataFrame) -> str:
    return str(max(rows["verdict"], key=VERDICTS.index))


def case_columns(rows: pandas.DataFrame) -> list[str]:
    """Those that tell one case from another."""
    return list(rows.columns[: rows.columns.get_loc("mach")])


def critical(rows: pandas.DataFrame) -> Any:
    """The row of the least margin or, if nothing is lost anywhere, of the least low end."""
    return rows.sort_values(["margin", "margin_low"], kind="stable").iloc[0]


def least_stable(rows: pandas.DataFrame) -> Any:
    """The row of the least margin against flutter and divergence alone; None if there is neither."""
    margins = (rows["flutter_airspeed"] / rows["required"]).replace(np.inf, np.nan)
    return rows.loc[margins.idxmin()] if margins.notna().any() else None


def each_case(rows: pandas.DataFrame) -> pandas.DataFrame:
    """Each case's critical row, with its least low end and its worst verdict at any Mach number."""
    found = [
        {**critical(own), "margin_low": own["margin_low"].min(), "verdict": verdict_of(own)}
        for _, own in rows.groupby(case_columns(rows), sort=False, dropna=False)
    ]
    return pandas.DataFrame(found).sort_values(["margin", "margin_low"], kind="stable")


def summary(rows: pandas.DataFrame) -> pandas.DataFrame:
    """The columns that a reader wants, with margins as percentages."""
    names = {
        "equivalent_airspeed": "EAS",
        "margin_low": "low",
        "frequency_hz": "Hz",
        "flutter_airspeed": "flutter",
    }
    kept = [*case_columns(rows), "mach", "required", "equivalent_airspeed", "margin", "margin_low", "verdict"]
    margins = {name: rows[name].map(_percent) for name in ("margin", "margin_low")}
    hidden = ["flutter_airspeed"] if (rows["kind"] == REVERSAL).any() else []
    return rows[[*kept, "kind", "frequency_hz", *hidden, "mechanism"]].assign(**margins).rename(columns=names)


def _percent(share: float) -> float | str:
    return f"{share:+.1%}" if np.isfinite(share) else share


def case_title(row: Any) -> str:
    place = row.iloc[1 : row.index.get_loc("mach")].dropna()
    return title_of(row[STRUCTURE], place.to_dict())


def headline(rows: pandas.DataFrame) -> list[str]:
    """The least margin with its range and its case, and any range that reaches lower still."""
    row, lines = critical(rows), []
    if np.isfinite(row["margin"]):
        rate = f" at {row['frequency_hz']:.3g} Hz" if row["frequency_hz"] > 0 else ""
        high = f"to {row['margin_high']:+.1%}" if np.isfinite(row["margin_high"]) else "up"
        lines += [
            f"The least margin is {row['margin']:+.1%}, in a range from {row['margin_low']:+.1%} {high}: "
            f"{case_title(row)}, at Mach {row['mach']:.4g}.",
            f"It is {_LOSSES.get(row['kind'], row['kind'])}{rate}, at {row['equivalent_airspeed']:.1f} "
            f"m/s EAS, where {row['required']:.1f} is required. Its modes are {row['mechanism']}.",
        ]
    elif row["margin"] == np.inf:
        lines.append("No flutter, divergence or reversal was found, even far below sea level.")
    if row["kind"] == REVERSAL and (onset := least_stable(rows)) is not None:
        margin = onset["flutter_airspeed"] / onset["required"] - 1
        lines.append(
            f"Against flutter and divergence alone it is {margin:+.1%}, "
            f"at {onset['flutter_airspeed']:.1f} m/s: {case_title(onset)}, at Mach {onset['mach']:.4g}."
        )
    lowest = rows.sort_values("margin_low", kind="stable").iloc[0]
    if lowest["margin_low"] < (row["margin_low"] if np.isfinite(row["margin"]) else np.inf):
        place = f"{case_title(lowest)}, at Mach {lowest['mach']:.4g}"
        lines.append(f"The lowest end of any range is a margin of {lowest['margin_low']:+.1%}: {place}.")
    return lines
