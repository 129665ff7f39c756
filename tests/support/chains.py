"""The two pools' Markov chain, written out in full, as a second method."""

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import expm_multiply, spsolve


def _chain(sizes, loads, most):
    (n1, n2), (a1, a2), width = sizes, loads, most[1] + 1
    states = np.arange((most[0] + 1) * width)
    i, j = np.divmod(states, width)
    moves = [
        (i < n1, width, a1 + 0 * i),
        (j < n2, 1, a2 + a1 * (i >= n1)),
        (i > 0, -width, i),
        (j > 0, -1, j),
    ]
    flow = sum(
        scipy.sparse.coo_array(
            (1.0 * rate[able], (states[able] + step, states[able])), shape=(len(states),) * 2
        )
        for able, step, rate in moves
    )
    generator = flow - scipy.sparse.diags_array(flow.sum(axis=0))
    return generator, lambda p: (a1 * p[(i >= n1) & (j >= n2)].sum(), a2 * p[j >= n2].sum())


def steady_losses(sizes, loads):
    generator, lost = _chain(sizes, loads, sizes)
    equations = generator.tolil()
    equations[0] = 1
    return lost(spsolve(equations.tocsc(), np.eye(1, generator.shape[0])[0]))


def transient_losses(sizes, loads, busy, boot, epoch):
    """Mean erlangs lost from `boot` to `boot + epoch`, in job lengths, starting from `busy`."""
    most = np.maximum(sizes, busy)
    generator, lost = _chain(sizes, loads, most)
    start = np.eye(1, generator.shape[0], busy[0] * (most[1] + 1) + busy[1])[0]
    first = expm_multiply(generator * (boot + epoch / 40), start)
    return lost(expm_multiply(generator, first, start=0, stop=epoch * 0.95, num=20).mean(axis=0))
