"""The choice between the explicit and the implicit method, by which covers time more cheaply.

The explicit method's reach, step times the spectral radius of the Jacobian, cannot pass about 6.
Once it is more than following the fastest mode would allow, the implicit method gets a trial. That
stays while its reach is longer by more than its steps are dearer. After each trial that fails the
next is twice as long in coming.
"""

import math

from continuation.arrays import Floats
from continuation.integration.workspace import Flow, Matrix, inner

REVIEW = 8  # steps from one look to the next
_STABLE_REACH = 6.0
_RESOLVING = 8.0  # times the eighth root of the tolerance: the reach that follows the fastest mode
_FURTHER = 2.0  # a reach so many times that of the last trial calls for another at once
_MOST_PATIENCE = 4  # times the cost of a trial
_POWER_STEPS = 6  # to settle, and as many to measure


@inner
def review_method(flow: Flow, matrix: Matrix, vectors: Floats) -> None:
    """The radius comes from the power method, with each state measured by its own size."""
    clock, rows, size = flow.clock, matrix.rows, len(flow.states)
    for i in range(size):
        state = flow.states[rows[i, 0]]
        vectors[i, 2] = abs(state.value) + abs(clock.step * state.rate)
        vectors[i, 0] = vectors[i, 2] * (1.5 - (0.618 * i) % 1.0)
    reach = 1.0
    for count in range(2 * _POWER_STEPS):
        norm = 0.0
        for i in range(size):
            total = 0.0
            for place in range(rows[i, 1], rows[i + 1, 1]):
                total += matrix.values[place] * vectors[matrix.columns[place], 0]
            vectors[i, 1] = clock.step * total
            if vectors[i, 2] > 0.0:
                norm = max(norm, abs(vectors[i, 1]) / vectors[i, 2])
        for i in range(size):
            vectors[i, 0] = vectors[i, 1] / norm if norm > 0.0 else 0.0
        if count >= _POWER_STEPS:
            reach *= norm
    reach = math.pow(reach, 1.0 / _POWER_STEPS)
    clock.work += clock.solve_work
    clock.next_review = clock.steps + REVIEW
    if not clock.stiff:
        clock.next_review += REVIEW
        due = clock.steps >= clock.next_trial or reach > _FURTHER * clock.explicit_reach
        resolving = min(1.0, _RESOLVING * math.pow(clock.tolerance, 1 / 8))
        if reach > resolving and due:
            clock.next_review -= REVIEW
            clock.stiff, clock.trial, clock.explicit_reach = 1, 1, min(reach, _STABLE_REACH)
        return
    iteration = 6 * clock.rate_work + clock.solve_work
    dearer = (3 * iteration + clock.factor_work + clock.jacobian_work) / (19 * clock.rate_work)
    if reach < dearer * clock.explicit_reach and clock.step < dearer * clock.shortest_delay:
        clock.stiff, clock.factored = 0, 0.0
        clock.step *= min(1.0, clock.explicit_reach / reach)
        longest = int(_MOST_PATIENCE * dearer) + 1
        clock.patience = min(2 * clock.patience, longest) if clock.trial else 1
        clock.next_trial = clock.steps + REVIEW * clock.patience
    clock.trial = 0
