"""The commands that read a database: `table`, `export`, `report` and `compare`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from flutterdb.cli.lowest import described_loss
from flutterdb.cli.options import (
    Airfoil,
    Amplitude,
    Axis,
    Convention,
    Database,
    Density,
    Formatted,
    Ks,
    Machs,
    Modes,
    Page,
    axis_options,
    read_structures,
)
from flutterdb.cli.printing import Format, show
from flutterdb.model.errors import and_list


@axis_options
def table(
    database: Database,
    airfoil: Airfoil = None,
    amplitude: Amplitude = None,
    mach: Machs = None,
    k: Ks = None,
    axis: Axis = None,
    convention: Convention = "garrick-rubinow",
    form: Formatted = Format.TEXT,
    mode: Modes = None,
    load: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="List this load, such as ch; repeat for more.")
    ] = None,
    **condition: Any,
) -> None:
    """Print L1 to M4, stiffness and damping, and the loads of any other modes."""
    from flutterdb.analysis.database import open_database

    frame = open_database(database).coefficients(
        airfoil=airfoil,
        amplitude=amplitude,
        axis=axis,
        modes=mode,
        mach=mach,
        k=k,
        convention=convention,
        loads=load,
        **condition,
    )
    method = frame.attrs["method"]
    if "L1" in frame:
        stable = "positive" if convention == "garrick-rubinow" else "negative"
        heading = (
            f"About x/c = {frame.attrs['axis']:g}, by {method}, with k = ωb/U. "
            f"Convention {convention}: {stable} stiffness and damping are stable."
        )
    else:
        heading = f"By {method}, with k on the root's semichord. The loads are coefficients; OP4 has QHH."
    show(frame, heading, form)


@axis_options
def export(
    database: Database,
    output: Annotated[Path, typer.Argument(metavar="OUT", help="A .csv, .nc, .mat or .op4 file.")],
    airfoil: Airfoil = None,
    amplitude: Amplitude = None,
    mode: Modes = None,
    mach: Machs = None,
    k: Ks = None,
    axis: Axis = None,
    convention: Convention = "garrick-rubinow",
    semichord: Annotated[float, typer.Option(metavar="B", help="The semichord in OP4's QHH.")] = 1.0,
    struct: Annotated[
        bool, typer.Option("--struct", help="Put a .mat file's variables in one struct, named flutterdb.")
    ] = False,
    structure: Annotated[
        list[Path] | None,
        typer.Option(metavar="WING.toml", help="Give the loads on this wing's modes; repeat for more."),
    ] = None,
    **condition: Any,
) -> None:
    """Write a database as CSV, NetCDF, MATLAB or Nastran OP4."""
    from flutterdb.analysis.database import open_database

    written = open_database(database).export(
        output,
        airfoil=airfoil,
        amplitude=amplitude,
        axis=axis,
        modes=mode,
        mach=mach,
        k=k,
        convention=convention,
        semichord=semichord,
        struct=struct,
        structure=read_structures(structure),
        **condition,
    )
    written += [Path(f"{file}.bdf") for file in written if file.suffix.lower() == ".op4"]
    print(f"Wrote {and_list(map(str, written))}")


@axis_options
def report(
    database: Database,
    output: Page,
    section: Annotated[
        list[Path] | None,
        typer.Option(
            "--section",
            "--structure",
            metavar="FILE.toml",
            help="Add this section's or wing's flutter boundary; repeat for more.",
        ),
    ] = None,
    airfoil: Airfoil = None,
    density: Density = None,
    **condition: Any,
) -> None:
    """Write one HTML page of plots, which works offline."""
    from flutterdb.analysis.database import open_database

    open_database(database).report(output, read_structures(section), airfoil, density=density, **condition)
    print(f"Wrote {output}")


@axis_options
def compare(
    databases: Annotated[
        list[Path], typer.Argument(metavar="DB DB...", help="Differences are from the first of these.")
    ],
    output: Page,
    section: Annotated[
        Path | None, typer.Option(metavar="SECTION.toml", help="Add this section's flutter boundaries.")
    ] = None,
    airfoil: Airfoil = None,
    **condition: Any,
) -> None:
    """Overlay databases on one HTML page, and list where they differ most."""
    from flutterdb.analysis.across_tables import compare as write
    from flutterdb.analysis.flutter.pairing import read_structure
    from flutterdb.analysis.text import cell_text

    rows = write(databases, output, read_structure(section) if section else None, airfoil, **condition)
    for row in rows.drop_duplicates("database").sort_values("database").itertuples():
        place = f"Q[{row.load}, {row.mode}] of {row.table}, Mach {row.mach:g}, k {row.k:.3g}"
        print(cell_text(f"{row.database} differs from the first by up to {row.difference:.1%}, in {place}"))
    for loss in rows.attrs["flutter"]:
        is_named = set(rows["table"]) == {loss["table"]}  # by the lines above
        whose = loss["database"] if is_named else f"{loss['database']}, {loss['table']},"
        print(cell_text(f"{whose} is lowest {described_loss(loss)}"))
    print(f"Wrote {output}")
