import mpmath
import numpy as np
import pytest

from pmlayers.kernels import LOG_CDF, LOG_DENSITY, LOG_SURVIVAL, gamma


def one_layer_gamma(quantity, h, length, release, time):
    """From the textbook moments of a slab, in high precision."""
    depth = length - release
    mean = (length**2 - depth**2) / (2 * h)
    variance = (length**4 - depth**4) / (6 * h**2)
    shape, x = mean**2 / variance, time * mean / variance
    if quantity == LOG_DENSITY:
        return shape * mpmath.log(x) - x - mpmath.loggamma(shape) - mpmath.log(time)
    limits = (0, x) if quantity == LOG_CDF else (x, mpmath.inf)
    return mpmath.log(mpmath.gammainc(shape, *limits, regularized=True))


@pytest.mark.parametrize("quantity", [LOG_DENSITY, LOG_CDF, LOG_SURVIVAL])
@pytest.mark.parametrize(
    "medium", [(0.3, 70, 69), (1e-13, 2e-3, 1e-6), (1e-200, 5, 2), (80, 1, 0.5)]
)
def test_both_tails_and_every_derivative(quantity, medium):
    h, length, release = medium
    times = length**2 / h * np.array([1e-30, 1e-4, 0.1, 0.4, 0.9, 3, 50, 1e5])
    sites, rows = np.full(len(times), float(release)), np.zeros(len(times), np.int64)
    parameters = np.array([[h, length]], float)
    values, jacobian = gamma.log_probability(times, sites, rows, parameters, quantity, True)

    def in_logs(*logs):
        return one_layer_gamma(quantity, *map(mpmath.exp, logs))

    with mpmath.workdps(40):
        for time, value, slopes in zip(times, values, jacobian, strict=True):
            point = [mpmath.log(x) for x in (*medium, time)]
            expected = [
                float(mpmath.diff(in_logs, point, tuple(e))) for e in np.eye(4, dtype=int).tolist()
            ]
            assert value == pytest.approx(float(in_logs(*point)), rel=1e-11, abs=1e-11)
            np.testing.assert_allclose(slopes * [*medium, time], expected, rtol=1e-8, atol=1e-9)
