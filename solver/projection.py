"""Any structure's forces from a wing's reduced flow, with no flow solved.

Each mode's upwash is fitted to the flow's shapes by weighted least squares. The loads take the jump in every
cell, so they are exact for any weight.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from flutterdb.model.airframe import Airframe
from flutterdb.model.arrays import Complexes, Floats
from flutterdb.model.doubt import Advice, Doubt, Doubts, of_mode, raised
from flutterdb.model.modes import Basis
from flutterdb.model.motion import Motion
from flutterdb.model.reduced import ReducedFlow, lag_terms
from flutterdb.model.result import History
from flutterdb.solver import rational
from flutterdb.solver.cells import cells_of
from flutterdb.solver.fourier import NEARLY_SINGULAR, UNRESOLVED, is_amplified, transfer
from flutterdb.solver.krylov import UNCHECKED
from flutterdb.solver.poles import Lags

WAVY = Doubt("wavy", "a mode has too many waves along the span for the grid", Advice.FINER_STRIPS)
NOT_HELD = Doubt(
    "not-held", "a mode has more detail than the wing's shapes of upwash hold", Advice.FEWER_MODES
)

_MOST_WAVY = 0.26  # of a mode, that lines through the strips miss: a wave of 1.4 radians in each strip
_WORKING = 0.1  # how much of what the shapes leave of an upwash may show in the forces
MOST_MISFIT = 0.05  # in the forces, above which a mode is NOT_HELD
_HISTORY_AIM = 2e-4  # of the fit from which histories are made
_STALLED = 2e-3  # an error of that fit
_QUICK_POLE = -1e4
_MOST_MISSED = 0.01  # of Q, by a history


class Projection:
    """The modes and loads of a `basis` of the `body` whose flow this is."""

    def __init__(self, flow: ReducedFlow, body: Airframe, basis: Basis) -> None:
        self._flow, self._basis = flow, basis
        self._cells = cells = cells_of(body.planform, flow.y, flow.edges, flow.faces, flow.centres)
        self._shapes = flow.upwash.reshape(len(flow.upwash), -1).astype(float)
        self._fit = self._shapes.T * cells.weights.reshape(-1, 1)
        self._gusts = np.array([mode.motion.travels for mode in basis.modes], bool)
        self._orders = np.array([mode.motion.rate_order for mode in basis.modes], int)
        self._upwash = np.zeros((2, len(basis.modes), *cells.weights.shape))  # by value, and by rate
        for m, mode in enumerate(basis.modes):
            if isinstance(mode.motion, Motion):
                self._upwash[:, m] = cells.upwash(mode.motion)
        work = np.stack([cells.work(load).reshape(2, -1) for load in basis.loads], axis=1)
        self.steady: Floats = work[0] @ flow.steady_jump.ravel()
        """[load]."""
        by_pattern = work @ flow.jumps.reshape(len(flow.jumps), -1).T
        self._residues = by_pattern[:, None] @ flow.residues  # [by value or by rate, lag, load, shape]

    def q(self, k: Floats) -> Complexes:
        """[k, load, mode]."""
        terms = lag_terms(self._flow.poles, k)
        by_shape = np.tensordot(np.stack([terms, 2j * k[:, None] * terms], 1), self._residues)
        return np.asarray(by_shape @ self._amounts(k))

    def pressures(self, k: Floats) -> Complexes | None:
        """Cp[k, span, side, x, mode], if the flow has its potentials."""
        flow, cells = self._flow, self._cells
        if flow.potentials is None:
            return None
        amounts = np.tensordot(lag_terms(flow.poles, k), flow.residues, 1) @ self._amounts(k)
        potential = np.tensordot(amounts, flow.potentials, (1, 0))
        cp = cells.pressures(potential, 2j * k.reshape(-1, 1, 1, 1, 1) * potential)
        return np.moveaxis(cells.at_stations(cp), 1, -1)

    @cached_property
    def misfit(self) -> Floats:
        """[mode]: the share by which its forces may be off, for what the strips and shapes leave."""
        upwash = self._upwash[0] + 1j * self._upwash[1]
        upwash[self._gusts] = self._cells.gust(np.array([self._flow.k_limit]))
        upwash, weights = upwash.reshape(len(upwash), -1), self._cells.weights.ravel()
        left = upwash - upwash @ self._fit @ self._shapes
        share = np.sqrt(np.abs(left) ** 2 @ weights / (np.abs(upwash) ** 2 @ weights + 1e-300))
        return share_in_forces(np.hypot(share, self._missed[:, 1]))

    def doubts(self, mode: str) -> Doubts:
        """All that hold of a mode's Q, each at its own k."""
        m, flow = self._basis.mode_names.index(mode), self._flow
        slow, early = self._slow_and_early[:, self._basis.main, m]
        is_singular = is_amplified(slow, early, flow.mach)
        return (*self._doubts(m), UNRESOLVED.beyond(flow.k_limit), *raised({NEARLY_SINGULAR: is_singular}))

    def histories(self) -> dict[str, History]:
        """Each mode's loads after a ramp. They are fitted afresh, since a gust has lags of its own."""
        flow = self._flow
        k, weights = rational.samples(flow.k_limit)
        needed = (k == 0) | (k > np.abs(flow.poles).min() / 10)  # no lag is then far slower than the flow's
        k, weights = k[needed], weights[needed]
        k_limits = np.full(len(self._basis.modes), flow.k_limit)
        ramps = fitted_histories(k, weights, self._by_input(k), self._basis, k_limits, flow.poles)
        return {name: ramp.doubting(*self._doubts(m)) for m, (name, ramp) in enumerate(ramps.items())}

    def _doubts(self, m: int) -> Doubts:
        """Those that a history does not show by itself."""
        rules = {WAVY: self._missed[m, 0] > _MOST_WAVY, NOT_HELD: self.misfit[m] > MOST_MISFIT}
        return of_mode(self._flow.doubts, self._basis.mode_names[m]) + raised(rules)

    @cached_property
    def _missed(self) -> Floats:
        """[mode, by lines or by a spline]. A control surface's ends are on the strips' edges."""
        missed = np.zeros((len(self._basis.modes), 2))
        for m, mode in enumerate(self._basis.modes):
            if isinstance(mode.motion, Motion) and not mode.motion.hinges:
                missed[m] = self._cells.missed(mode.motion)
        return missed

    @cached_property
    def _slow_and_early(self) -> Complexes:
        return self._by_input(np.array([0, 0.1]))

    def _by_input(self, k: Floats) -> Complexes:
        """Q for each unit of a mode's coordinate or, if it is a translation, of its rate."""
        k = np.maximum(k, 1e-9)
        return np.asarray(self.q(k) / (2j * k[:, None, None]) ** self._orders)

    def _amounts(self, k: Floats) -> Complexes:
        """[k, shape, mode]."""
        by_value, by_rate = self._upwash.reshape(2, len(self._gusts), -1) @ self._fit
        amounts = by_value.T + 2j * k[:, None, None] * by_rate.T
        if self._gusts.any():
            of_gust = self._cells.gust(k).reshape(len(k), len(self._fit)) @ self._fit
            amounts[..., self._gusts] = of_gust[..., None]
        return np.asarray(amounts)


def share_in_forces(left: Floats) -> Floats:
    """The share by which a mode's forces may be off, if the shapes leave that share of it.

    What they leave is orthogonal to every smooth load, so it does far less work than its size suggests.
    """
    return np.asarray(np.minimum(left * (_WORKING + left), 1))


def fitted_histories(
    k: Floats, weights: Floats, q: Complexes, basis: Basis, k_limits: Floats, spare: ArrayLike = ()
) -> dict[str, History]:
    """From Q[k, load, mode] at `rational.samples`. A translation's is for each unit of its rate.

    A history is doubted if it misses Q below its mode's limit. A fit may stall on the added mass of a slow
    stream, and then takes the `spare` poles and a quick one too.
    """
    sizes = np.abs(q[k <= k_limits.max()]).max(axis=1)
    sizes = np.maximum(sizes.min(axis=0), np.median(sizes, axis=0) / 3 + 1e-300)
    values = (q / (1 + 2j * k[:, None, None]) / sizes).reshape(len(k), -1)
    fit = rational.fit_poles(k, values, weights, _HISTORY_AIM)
    poles = fit.poles if fit.error < _STALLED else np.concatenate([fit.poles, spare, [_QUICK_POLE]])
    residues = rational.complex_residues(poles, rational.residues(poles, k, values, weights))
    residues = residues.reshape(len(poles), *q.shape[1:]) * sizes
    # A lag at s = −1 is a constant in Q. It makes k = 0 exact, where a mode may have no load at all.
    poles, residues = np.append(poles, -1), np.vstack([residues, [q[0].real - residues.sum(axis=0)]])
    found = {}
    for m, (mode, k_limit) in enumerate(zip(basis.modes, k_limits.tolist(), strict=True)):
        lags = Lags(poles, residues[..., m], residues[..., m])
        ramp = lags.ramp_response(k_limits.max(), sizes[m], len(basis.loads))
        history = History(*ramp, q[0, :, m].real, mode.motion.rate_order, k_limit)
        wanted = q[k <= k_limit, :, m]
        misses = np.abs(by_input(history, k[k <= k_limit]) - wanted).max(axis=1)
        is_held = np.all(misses <= _MOST_MISSED * np.maximum(np.abs(wanted).max(axis=1), sizes[m]))
        found[mode.name] = history.doubting(*raised({UNCHECKED: not is_held}))
    return found


def by_input(history: History, k: Floats) -> Complexes:
    """Q[k, load] for each unit of a mode's coordinate or, if it is a translation, of its rate."""
    return transfer(replace(history, rate_order=0), k)
