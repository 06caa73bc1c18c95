"""Products of matrices built from known multipliers."""

import numpy as np
import pytest
from scipy.linalg import block_diag

from continuation.collocation.floquet import first_frame, log_multipliers


def computed(logs, count, seed):
    """Each factor is a root of the monodromy matrix, seen in random frames and units."""
    generator, blocks = np.random.default_rng(seed), [np.eye(1)]
    for log in logs:
        root = np.exp(log / count)
        pair = [[root.real, -root.imag], [root.imag, root.real]]
        blocks.append(np.array(pair if 0 < log.imag < np.pi else [[abs(root)]]))
    n = sum(map(len, blocks))
    signs = [-1 if log.imag == np.pi else 1 for log in [0j, *logs]]
    flip = block_diag(*(sign * np.eye(len(b)) for sign, b in zip(signs, blocks, strict=True)))
    scale = 10.0 ** generator.uniform(-9, 9, (n, 1)) * generator.uniform(0.5, 2, (n, count))
    frames = [
        scale[:, [i]]
        * np.linalg.qr(generator.normal(size=(n, n)))[0]
        @ (np.eye(n) + np.eye(n, k=1) / 2)
        for i in range(count)
    ]
    transfer = np.empty((n, n, count))
    for i, frame in enumerate(frames):
        step = block_diag(*blocks) @ (flip if i == 3 else np.eye(n))
        inverse = np.linalg.inv(frame / scale[:, [i]]) / scale[:, i]
        transfer[:, :, i] = frames[(i + 1) % count] @ step @ inverse
    velocity = np.array([frame[:, 0] for frame in frames]).T.copy()
    return log_multipliers(transfer, scale, velocity, first_frame(n))[:2]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "logs",
    [
        [178.9 + 0j, -900 + 0j],
        [complex(0.3, np.pi), 0.3 + 0j, -40 + 0j],
        [800 + 1j, 1e-6 + 0j, -3 + 2.5j, complex(-700, np.pi)],
        [complex(-2.0 * k) for k in range(1, 16)],
    ],
)
def test_multipliers_of_any_size(logs, seed):
    found, doubts = computed(logs, 300, seed)
    expected = logs + [log.conjugate() for log in logs if 0 < log.imag < np.pi]
    assert len(found) == len(expected)
    assert max(min(abs(log - each) for each in found) for log in expected) < 1e-8
    assert max(doubts) < 1e-6
