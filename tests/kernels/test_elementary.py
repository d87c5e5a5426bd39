import mpmath
import numba
import numpy as np
import pytest

from pmlayers.kernels import _elementary


@pytest.mark.parametrize("name", ["exp", "expm1", "log1p"])
def test_accurate_in_modulus_at_every_scale(name):
    rng = np.random.default_rng(0)
    points = 10 ** rng.uniform(-20, 2.5, 2000) * np.exp(2j * np.pi * rng.random(2000))
    if name == "log1p":
        points = points[abs(1 + points) >= 1]
    function = getattr(_elementary, name)
    compiled = numba.njit(lambda z: function(z))
    with mpmath.workdps(50):
        expected = [complex(getattr(mpmath, name)(mpmath.mpc(z))) for z in points]
    np.testing.assert_allclose([compiled(z) for z in points], expected, rtol=2e-15)
