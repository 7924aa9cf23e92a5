import numpy as np
import pytest
from scipy.special import exp1

from flutterdb.model.result import History
from flutterdb.solver.fourier import harmonics, smooth_ramp, spectrum, transfer

K = np.array([0, 1e-4, 0.004, 0.05, 0.3, 1.0])
TIME = np.concatenate([np.linspace(0, 1, 40, endpoint=False), np.geomspace(1, 200, 200)])


def test_an_exponential_on_uneven_steps():
    values = 1 - np.exp(-TIME[:, None] / 3)
    assert spectrum(TIME, values, K)[:, 0] == pytest.approx(1 / (1 + 6j * K), abs=1e-6)


@pytest.mark.parametrize("lag", [2.0, 60.0])
def test_a_slow_tail_is_closed_not_cut(lag):
    values = 1 - 1 / (1 + TIME[:, None] / lag)
    z = 2j * K[1:] * lag
    exact = np.append(1, 1 - z * np.exp(z) * exp1(z))
    assert spectrum(TIME, values, K, np.ones(1))[:, 0] == pytest.approx(exact, abs=0.02 * (1 - values[-1, 0]))


def test_a_delay_lags_and_a_rate_leads():
    ramp, late = smooth_ramp(TIME, 0.4)[0], smooth_ramp(np.maximum(TIME - 0.25, 0), 0.4)[0]
    for order in (0, 1):
        history = History(TIME, ramp, 3 * late[:, None], np.array([3.0]), order, 1.0)
        assert transfer(history, K)[:, 0] == pytest.approx(
            3 * np.exp(-0.5j * K) * (2j * K) ** order, abs=1e-5
        )


def test_harmonics_count_from_the_motions_peak():
    angle = np.arange(32) * 2 * np.pi / 32
    samples = 0.5 + 2 * np.sin(angle) + 3 * np.cos(angle) + np.sin(angle) ** 2
    assert harmonics(samples) == pytest.approx([1, 2 + 3j, 0.5, 0])
