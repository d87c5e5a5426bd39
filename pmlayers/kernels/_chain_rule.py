"""Gathering the observations' derivatives onto the rows of parameters that they share."""

import numpy as np

from ._jit import INDICES, MATRIX, VECTOR, kernel


@kernel(VECTOR, MATRIX, INDICES, MATRIX)
def pull_back_to_rows(
    cotangent: np.ndarray, jacobian: np.ndarray, row: np.ndarray, parameters: np.ndarray
) -> np.ndarray:
    """Σ cotangent · jacobian over each row's observations. Missing columns are zero."""
    gradient = np.zeros(parameters.shape)
    for i, weight in enumerate(cotangent):
        if weight != 0:  # A branch that was switched off must not turn an infinite slope into NaN.
            for q in range(min(jacobian.shape[1], parameters.shape[1])):
                gradient[row[i], q] += weight * jacobian[i, q]
    return gradient
