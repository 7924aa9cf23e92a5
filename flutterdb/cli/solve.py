"""The commands `airfoil` and `solve`: one section or one flow condition, in this process."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from flutterdb.model.errors import InputError

if TYPE_CHECKING:
    from flutterdb.model.case import Case
    from flutterdb.model.result import Result


AirfoilArgument = Annotated[str, typer.Argument(metavar="AIRFOIL", help="A built-in name, or a file.")]


def airfoil(
    source: AirfoilArgument,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw the section.")] = None,
) -> None:
    """Show how an airfoil is read."""
    from flutterdb.files.airfoil import load_airfoil

    if plot:
        _check_picture(plot)
    shape = load_airfoil(source)
    thickness = shape.upper - shape.lower
    print(f"{shape.name}\nthickness {shape.thickness:.4f} at x/c {shape.x[thickness.argmax()]:.3f}")
    print(f"camber {shape.camber:z.4f}\ntrailing-edge gap {thickness[-1]:z.4f}")
    if match := shape.match:
        options = ", ".join(f"{name} = {str(value).lower()}" for name, value in match.options.items())
        print(f"matched at Mach {match.mach:g}, alpha {match.alpha:g}°, on the {match.grid} grid: {options}")
    for note in shape.notes:
        print(f"{shape.name}: {note}", file=sys.stderr)
    if plot:
        from flutterdb.analysis.plots import airfoil_figure, save_figure

        save_figure(airfoil_figure(shape), plot)


def solve(
    airfoil: AirfoilArgument,
    mach: Annotated[float, typer.Option(help="The free stream's Mach number.")],
    alpha: Annotated[float, typer.Option(help="Mean incidence, in degrees.")] = 0.0,
    k: Annotated[
        list[float] | None,
        typer.Option("--k", help="Reduced frequency ωb/U; repeat for more. [default: 0.05, 0.1, 0.2, 0.5]"),
    ] = None,
    amplitude: Annotated[float, typer.Option(help="In degrees; 0 is the small-amplitude limit.")] = 0.0,
    mode: Annotated[
        list[str] | None,
        typer.Option(help="plunge, pitch or flap; repeat for more. [default: plunge, pitch]"),
    ] = None,
    axis: Annotated[float, typer.Option(help="The pitch and moment axis, x/c.")] = 0.25,
    hinge: Annotated[float, typer.Option(help="The flap's hinge, x/c.")] = 0.75,
    method: Annotated[str, typer.Option(help="tsd, tsd-harmonic, tsd-pulse, euler or linear.")] = "tsd",
    grid: Annotated[str, typer.Option(help="coarse, medium or fine.")] = "medium",
    option: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="An option of the method, as entropy=false."),
    ] = None,
    estimate_error: Annotated[
        bool, typer.Option("--estimate-error", help="Estimate the error from a coarser grid.")
    ] = False,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw the solution.")] = None,
) -> None:
    """Solve one flow condition, and print its loads."""
    from flutterdb.database.entry import Place
    from flutterdb.sweeps.direct import direct_study, solve_study
    from flutterdb.sweeps.summary import Summary

    keys: dict[str, Any] = {
        "mach": mach,
        "alpha": alpha,
        "k": k or [0.05, 0.1, 0.2, 0.5],
        "amplitude": amplitude,
        "modes": mode or ["plunge", "pitch"],
        "axis": axis,
        "hinge": hinge,
        "method": method,
        "grid": grid,
        "options": dict(map(_option, option or [])),
        "estimate_error": estimate_error,
    }
    study = direct_study(airfoil, keys)
    if plot:
        _check_picture(plot)
    (shape,) = study.airfoils.values()
    for note in shape.notes:
        print(f"{shape.name}: {note}", file=sys.stderr)
    block = solve_study(study)
    box = study.box
    place = Place(shape.name, box.alpha[0], box.mach[0], box.amplitude, box.k, box.mode)
    case, result = study.case(place), block.result(place)
    _print_loads(case, result)
    summary = Summary(block.catalogue.axes)
    summary.add(block)
    for line in list(summary.lines())[1:]:
        print(f"warning: {line.strip()}", file=sys.stderr)
    if plot:
        from flutterdb.analysis.plots import save_figure, solution_figure

        save_figure(solution_figure(case, result), plot)
    raise typer.Exit(summary.exit_status)


def _option(text: str) -> tuple[str, bool | str]:
    name, equals, value = (part.strip() for part in text.partition("="))
    if not equals:
        raise InputError(f"--option takes NAME=VALUE, not {text!r}")
    return name, {"true": True, "false": False}.get(value.lower(), value)


def _check_picture(path: Path) -> None:
    if path.suffix.lower() not in (".png", ".pdf", ".svg", ".eps", ".jpg", ".jpeg"):
        raise InputError(f"{path}: a plot's name must end in .png, .pdf, .svg, .eps or .jpg")
    if not path.parent.is_dir():
        raise InputError(f"{path}: there is no folder {path.parent}")


def _print_loads(case: "Case", result: "Result") -> None:
    import numpy as np

    from flutterdb.model.modes import LOADS, SIDES
    from flutterdb.model.result import Status

    settings = case.settings
    print(
        f"{case.airfoil.name} at Mach {case.mach:g}, alpha {case.alpha:g}°, amplitude {case.amplitude:g}°: "
        f"method {settings.method}, {settings.grid} grid, axis {settings.axis:g}, hinge {settings.hinge:g}"
    )
    if np.isfinite(result.steady).all():
        loads = (f"{load} {value:z.5f}" for load, value in zip(LOADS, result.steady, strict=True))
        shocks = (f"{side} {x:.3f}" for side, x in zip(SIDES, result.shock, strict=True) if np.isfinite(x))
        print(f"steady: {', '.join(loads)}\nshock x/c: {', '.join(shocks) or 'none'}")
    print("\nQ per radian or per unit of h/b, for exp(+iωt) and k = ωb/U")
    print("plunge and flap down, pitch nose up; cl up, cm nose up, ch trailing edge down")
    extra = "" if result.error is None else f"{'error':>9}"
    print(f"{'mode':<7}{'k':>7}{''.join(f'{load:>22}' for load in LOADS)}{extra}  status")
    for m, mode in enumerate(case.modes):
        for n, k in enumerate(case.k):
            values = (f"{q.real:z.5f}{q.imag:+z.5f}i" if q == q else "-" for q in result.q[n, :, m])
            extra = "" if result.error is None else f"{result.error[n, :, m].max():9.2g}"
            status = Status(result.status[n, m]).name.lower()
            print(f"{mode:<7}{k:>7.4g}{''.join(f'{value:>22}' for value in values)}{extra}  {status}")
