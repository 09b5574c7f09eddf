"""A linear Gaussian state-space smoother."""

import numpy as np

from ...data.tables import Floats


def smooth(
    transition: Floats, drive: Floats, process: Floats, design: Floats, values: Floats, noise: Floats
) -> tuple[Floats, Floats]:
    """Means and covariances of x, where x[t] = transition[t] x[t-1] + drive[t] + N(0, process[t]) from x[-1] = 0,
    and values[t, j] = design[j] x[t] + N(0, noise[t, j]). A value with infinite noise is not observed.
    """
    count, size = drive.shape
    predicted, filtered = np.empty((count, size)), np.empty((count, size))
    predicted_cov, filtered_cov = np.empty((count, size, size)), np.empty((count, size, size))
    x, cov, rows = np.zeros(size), np.zeros((size, size)), list(design)
    for t, (f, observed, variances) in enumerate(zip(transition, values.tolist(), noise.tolist(), strict=True)):
        predicted[t] = x = f.dot(x) + drive[t]
        predicted_cov[t] = cov = f.dot(cov).dot(f.T) + process[t]
        for h, value, variance in zip(rows, observed, variances, strict=True):
            if variance < np.inf:
                shared = cov.dot(h)
                gain = shared / (shared.dot(h) + variance)
                x = x + gain * (value - h.dot(x))
                cov = cov - gain[:, None] * shared
        filtered[t], filtered_cov[t] = x, cov
    # Rauch, Tung and Striebel. The ridge covers states that are known exactly.
    gains = np.linalg.solve(predicted_cov[1:] + 1e-14 * np.eye(size), transition[1:] @ filtered_cov[:-1])
    for t in range(count - 2, -1, -1):
        back = gains[t]
        filtered[t] += (filtered[t + 1] - predicted[t + 1]).dot(back)
        filtered_cov[t] += back.T.dot(filtered_cov[t + 1] - predicted_cov[t + 1]).dot(back)
    return filtered, filtered_cov
