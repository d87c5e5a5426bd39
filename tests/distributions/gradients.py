import numpy as np
from pytensor.gradient import verify_grad


def check_gradient(function, *point, step=1e-7):
    point = [np.array(x, float) for x in point]
    verify_grad(function, point, rng=np.random.default_rng(0), eps=step, abs_tol=1e-5, rel_tol=1e-5)
