"""The nonlinear TSD equations marched through one small pulse, then transformed to every k (Whitlow)."""

from flutterdb.solver.tsd.method import tsd_method

METHOD = tsd_method(revision=1, driver="pulse", cost=lambda case: 5.0 + 4.0 * len(case.modes))
