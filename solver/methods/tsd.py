"""Transonic small disturbance: one indicial run for each mode, then a Fourier transform for every k."""

from flutterdb.solver.tsd.method import tsd_method

METHOD = tsd_method(revision=1, driver="indicial", cost=lambda case: 3.0 + len(case.modes))
