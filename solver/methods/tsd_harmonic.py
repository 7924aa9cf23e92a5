"""The TSD equations, linearised and solved at each k (Ehlers)."""

from flutterdb.solver.tsd.method import tsd_method

METHOD = tsd_method(revision=1, driver="harmonic", cost=lambda case: 4.0 + 0.5 * len(case.k))
