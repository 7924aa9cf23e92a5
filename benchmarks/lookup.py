"""The speed of lookup in a table of 20 Mach numbers and 30 values of k."""

from collections.abc import Iterator
from contextlib import contextmanager
from tempfile import TemporaryDirectory

import numpy as np

import flutterdb
from benchmarks.yardstick import best_time, yardstick


@contextmanager
def database(method: str) -> Iterator[flutterdb.Database]:
    study = {"airfoils": ["naca64a010"], "mach": {"from": 0.70, "to": 0.89, "step": 0.01}, "method": method}
    with TemporaryDirectory() as folder:
        yield flutterdb.run(study, f"{folder}/wing.zarr", workers=1, progress=False)


def main() -> None:
    with database("linear") as opened:
        unit = yardstick()
        mach, k = np.random.default_rng(0).uniform([0.7, 0.01], [0.89, 1], (1_000_000, 2)).T.copy()
        first = best_time(lambda: flutterdb.open(opened.path).table()(0.8, 0.1), 3)
        print(f"opening a table for its first point: {first / unit:.1f} yardsticks")
        for name, table in [("stored", opened.table()), ("moved", opened.table(axis=0.4))]:
            many = best_time(lambda table=table: table(mach, k), 3)
            one = best_time(lambda table=table: [table(0.825, 0.13) for _ in range(1000)]) / 1000
            print(f"a million points, {name} axis: {many / unit:.1f} yardsticks ({many:.2f} s)")
            print(f"one point, {name} axis: {one / unit:.5f} yardsticks ({one * 1e6:.0f} µs)")


if __name__ == "__main__":
    main()
