"""What a model's own start settles on, by SciPy's LSODA and a plain look at the result.

Nothing here is shared with the package's own search for attractors.
"""

import warnings

import numpy as np
from scipy.optimize import minimize_scalar

import continuation as ct

MOST_POINTS = 250_000


def settled(model, span):
    """{"state": ...}, {"period": ...}, {"irregular": True}, or None if that cannot be told."""
    start, points, peak, previous = None, 0, 0.0, None
    for _ in range(22):
        with warnings.catch_warnings(action="ignore", category=ct.ContinuationWarning):
            run = ct.simulate(model, span, start, method="LSODA", tolerance=1e-9)
        start, points = run, points + len(run)
        peak = np.maximum(peak, abs(run.states).max(axis=0))
        late = run.states[run.t >= span / 2]
        if not run.complete or peak.max() > 1e15:
            return None
        swings = np.ptp(late, axis=0)
        if (swings <= 1e-8 * peak).all():
            return {"state": dict(zip(model.states, late[-1].tolist(), strict=True))}
        period, count = _period(run, swings + 1e-6 * peak + 1e-300)
        if period and previous and abs(period - previous) < 1e-6 * period:
            return {"period": period}
        if points > MOST_POINTS:
            return {"irregular": True} if count > 100 and not period else None
        span, previous = span * (1.3 if period else 2), period
    return None


def _period(run, swings):
    """From the states at the maxima of the state that swings most for its size."""
    index = int((np.ptp(run.states[len(run) // 2 :], axis=0) / swings).argmax())
    rate, height = run.rates[:, index], run.states[:, index]
    before = np.flatnonzero((rate[:-1] > 0) & (rate[1:] <= 0))
    before = before[height[before] > height[len(run) // 2 :].min() + 0.3 * swings[index]][-700:]

    def summit(i):
        bounds = 0, run.t[i + 1] - run.t[i]
        options = {"xatol": 1e-9 * bounds[1]}
        drop = lambda s: -run(min(run.t[i] + s, run.t[-1]))[index]  # noqa: E731
        return run.t[i] + minimize_scalar(drop, bounds=bounds, options=options).x

    if len(before) < 4:
        return None, len(before)
    heights = height[before] / swings[index]
    for lag in range(1, (len(before) - 1) // 2):
        if abs(heights[-lag - 1 :] - heights[-2 * lag - 1 : -lag]).max() < 1e-2:
            times = np.array([summit(i) for i in before[[-2 * lag - 1, -lag - 1, -1]]])
            if abs(np.diff(run(times), axis=0) / swings).max() < 1e-4:
                return float(times[2] - times[1]), len(before)
    return None, len(before)
