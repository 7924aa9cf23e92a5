"""The cost of Isogai's flutter boundary over 20 Mach numbers, from the open database."""

import warnings
from functools import partial

import flutterdb
from benchmarks.lookup import database
from benchmarks.yardstick import best_time, yardstick

ISOGAI = {"a": -2, "x_alpha": 1.8, "r_alpha2": 3.48, "frequency_ratio": 1, "mass_ratio": 60}


def main() -> None:
    with database("tsd") as opened, warnings.catch_warnings():
        warnings.simplefilter("ignore", flutterdb.DoubtfulWarning)

        def boundary(method: str, zeta: float) -> None:
            flutterdb.flutter(opened.table(), flutterdb.Section(**ISOGAI, zeta=zeta), method)

        unit = yardstick()
        for method, zeta in [("pk", 0.0), ("pk", 0.01), ("k", 0.0)]:
            cost = best_time(partial(boundary, method, zeta), 3) / unit
            print(f"boundary by the {method} method, zeta {zeta}: {cost:.1f} yardsticks")


if __name__ == "__main__":
    main()
