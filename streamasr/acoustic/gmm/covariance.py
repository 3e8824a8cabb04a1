"""Full covariances, whose log density is a dot product too: it gains a term for each xᵢxⱼ."""

import numpy as np

from streamasr.util.arrays import Doubles, Floats
from streamasr.util.jit import kernel


def correlation_matrices(correlations: Floats, dimensions: int) -> Doubles:
    matrices = np.tile(np.eye(dimensions), (len(correlations), 1, 1))
    rows, columns = np.triu_indices(dimensions, 1)
    matrices[:, rows, columns] = matrices[:, columns, rows] = correlations
    return matrices


def check_correlations(correlations: Floats, variances: Floats) -> None:
    """Raises a ValueError unless they are absent, or make a covariance of each row of variances."""
    components, dimensions = variances.shape
    if correlations.size:
        if correlations.shape != (components, dimensions * (dimensions - 1) // 2):
            raise ValueError("its correlations do not fit its Gaussians")
        np.linalg.cholesky(correlation_matrices(correlations, dimensions))


def full_rows(
    log_weights: Floats, regression: Floats, variances: Floats, correlations: Floats
) -> Floats:
    """Fujinaga's eq. 3, as weights of `expand(x, ξ)` followed by `cross_terms(x)`."""
    dimensions, deviations = variances.shape[1], np.sqrt(variances.astype(float))
    covariances = correlation_matrices(correlations, dimensions)
    covariances *= deviations[:, :, None] * deviations[:, None]
    precisions = np.linalg.inv(covariances)
    scaled = regression @ precisions
    constants = -0.5 * scaled @ regression.transpose(0, 2, 1)
    constants[:, 0, 0] += log_weights - 0.5 * np.linalg.slogdet(2 * np.pi * covariances)[1]
    rows, columns = np.triu_indices(dimensions, 1)
    squares = -0.5 * precisions.diagonal(axis1=1, axis2=2)
    parts = (squares, scaled, constants, -precisions[:, rows, columns])
    return np.hstack([part.reshape(len(scaled), -1) for part in parts]).astype(np.float32)


@kernel
def _multiply_pairs(features: Floats, products: Floats) -> None:
    for t in range(len(features)):
        frame, done = features[t], 0
        for i in range(len(frame) - 1):
            later, out = frame[i + 1 :], products[t, done:]
            for j in range(len(later)):
                out[j] = frame[i] * later[j]
            done += len(later)


def cross_terms(features: Floats) -> Floats:
    """Each frame's xᵢxⱼ for i < j."""
    frames, dimensions = features.shape
    products = np.empty((frames, dimensions * (dimensions - 1) // 2), np.float32)
    _multiply_pairs(np.ascontiguousarray(features), products)
    return products
