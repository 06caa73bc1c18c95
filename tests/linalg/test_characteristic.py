"""Characteristic roots against the Lambert W function, which solves the scalar equation."""

import numpy as np
import pytest
from scipy.special import lambertw

import continuation as ct
from benchmarks import cases
from continuation.errors import SpectrumError
from continuation.linalg import characteristic
from continuation.linalg.characteristic import rightmost_roots


def scalar(a, b, tau):
    return np.array([[[a]], [[b]]], dtype=float), np.array([tau], dtype=float)


def exact(a, b, tau, branches=200):
    """The roots of λ = a + b exp(-λτ)."""
    return a + lambertw(b * tau * np.exp(-a * tau), np.arange(-branches, branches + 1)) / tau


def assert_prefix(roots, spectrum, tolerance=1e-10):
    spectrum = spectrum[np.argsort(-spectrum.real)][: len(roots)]
    sizes = abs(spectrum) + abs(spectrum).min() + 1e-3 * abs(spectrum).max()
    assert (abs(roots.real - spectrum.real) <= tolerance * sizes).all()
    assert (abs(roots[:, None] - spectrum).min(axis=0) <= tolerance * sizes).all()
    upper = np.flatnonzero(roots.imag > 0)
    assert (roots[upper + 1] == roots[upper].conj()).all()
    assert np.count_nonzero(roots.imag) == 2 * len(upper)


@pytest.mark.parametrize(("tau", "count"), [(10, 6), (50, 28), (100, 56), (300, 166), (1000, 552)])
def test_unstable_counts_of_long_delays(tau, count):
    roots = rightmost_roots(*scalar(-1, -2, tau))
    assert (roots.real > 0).sum() == count
    assert (roots.real < 0).sum() >= 6
    assert abs(roots + 1 + 2 * np.exp(-roots * tau)).max() < 1e-11


@pytest.mark.parametrize("tau", [1e-17, 1e-9, 1e-3, 0.3, 7, 100])
@pytest.mark.parametrize(("a", "b"), [(-1, -2), (0, -1), (0.5, 1), (-1, 1e-12), (-1, 1e-40)])
def test_scalar_equations(a, b, tau):
    roots = rightmost_roots(*scalar(a, b, tau))
    assert len(roots) >= 6
    assert_prefix(roots, exact(a, b, tau))


@pytest.mark.parametrize("seed", range(40))
def test_disguised_scalar_equations_in_any_units(seed):
    random = np.random.default_rng(seed)
    size = random.integers(2, 6)
    a, b = random.normal(-0.5, 1, size), random.normal(0, 1.5, size)
    delays = 10 ** random.uniform(-1.5, 1.3, size)
    if seed % 2:
        delays[:] = delays[0]
    if seed % 4 == 1:
        a[1:], b[1:] = a[1], b[1]  # multiple roots, as in a symmetric network
    mixing = np.linalg.qr(random.normal(size=(size, size)))[0]
    units, clock = 10 ** random.uniform(-10, 8, size), 10 ** random.uniform(-6, 6)
    diagonals = np.array([np.diag(a), *(np.diag(row) for row in np.diag(b))])
    matrices = mixing @ diagonals @ mixing.T * units[:, None] / units
    roots = rightmost_roots(matrices * clock, delays / clock) / clock
    assert (roots.real < 0).sum() >= 6
    assert_prefix(roots, np.concatenate([exact(*each) for each in zip(a, b, delays, strict=True)]))


def test_a_double_root_at_zero():
    roots = rightmost_roots(*scalar(1, -1, 1))
    assert abs(roots[:2]).max() < 1e-7
    assert roots[2].real < -2


def test_roots_on_the_axis():
    roots = rightmost_roots(*scalar(0, -np.pi / 2, 1))
    assert roots[0] == pytest.approx(0.5j * np.pi, abs=1e-15)
    assert rightmost_roots(*scalar(-1, 1, 3))[0] == pytest.approx(0, abs=1e-15)


def test_finite_spectra():
    assert rightmost_roots(*scalar(-1, -2, 0)).tolist() == [-3]
    assert rightmost_roots(*scalar(-1, 0, 5)).tolist() == [-1]
    one_way = np.array([[[-1.0, 0], [0, -200]], [[0, 0], [3, 0]]])
    assert rightmost_roots(one_way, np.array([4.0])).tolist() == [-1, -200]
    turn = np.array([[0.6, 0.8], [-0.8, 0.6]])
    assert rightmost_roots(turn @ one_way @ turn.T, np.array([4.0])) == pytest.approx([-1, -200])


def test_states_outside_the_loop_keep_their_place_in_the_order():
    matrices = np.zeros((2, 3, 3))
    matrices[0], matrices[1, 0, 0] = [[-1, 0, 0], [1, -0.3, 0], [1, 1, -50]], -2
    roots = rightmost_roots(matrices, np.array([2.0]))
    assert_prefix(roots, np.append(exact(-1, -2, 2), [-0.3, -50]))


def test_a_stiff_state_in_the_loop_costs_nothing():
    matrices = np.array([[[-1, -2], [0, -1e9]], [[0, 0], [1e9, 0]]])
    assert_prefix(rightmost_roots(matrices, np.array([10.0])), exact(-1, -2, 10), 1e-7)


def test_a_fast_but_weak_loop_is_stable():
    roots = rightmost_roots(*scalar(-1e5, 5e4, 1))
    assert roots[0] == pytest.approx(-np.log(2), rel=1e-4)


def test_tracking_agrees_with_searching_and_seldom_searches(monkeypatch):
    searches, search = [], characteristic._searched
    monkeypatch.setattr(characteristic, "_searched", lambda d: searches.append(d) or search(d))
    roots = None
    for tau in np.linspace(5, 30, 101):
        roots = rightmost_roots(*scalar(-1, -2, tau), near=roots)
        assert_prefix(roots, exact(-1, -2, tau))
    assert len(searches) < 20


def test_misleading_neighbours_lose_no_root():
    roots = rightmost_roots(*scalar(-1, -2, 20))
    for near in (roots[2:], np.repeat(roots[2:], 2), roots + 5, roots[:0]):
        assert_prefix(rightmost_roots(*scalar(-1, -2, 20), near=near), exact(-1, -2, 20))


def test_refusals():
    with pytest.raises(SpectrumError, match="too large to resolve"):
        rightmost_roots(*scalar(-1, -2, 1e7))
    with pytest.raises(SpectrumError, match="negative"):
        rightmost_roots(*scalar(-1, -2, -1))
    with pytest.raises(SpectrumError, match="not finite"):
        rightmost_roots(*scalar(np.nan, -2, 1))


@pytest.mark.parametrize("expected", cases.case("siri")["roots"])
def test_the_reference_roots_of_an_epidemic(expected):
    model = cases.model("siri")
    branch = ct.continue_equilibria(model, {"tau": (0, 60)}, mark={"tau": [expected["at"]["tau"]]})
    roots = np.array(expected["rightmost"]) @ [1, 1j]
    assert branch.special("marked")[0].eigenvalues[:6] == pytest.approx(roots, abs=1e-11)


def test_stability_switches_in_the_delay():
    """x'' + 0.1x' + x + 0.3x(t - τ) = 0 has roots iω where |1 - ω² + 0.1iω| = 0.3."""
    model = ct.Model({"x": "v", "v": "-x - 0.1*v - 0.3*x(t - tau) - x^3"}, {"tau": 1})
    omega = np.sqrt(np.roots([1, -1.99, 0.91]))
    angles = -np.angle((omega**2 - 1 - 0.1j * omega) / 0.3) % (2 * np.pi)
    expected = np.sort(((angles + 2 * np.pi * np.arange(2)[:, None]) / omega).ravel())
    branch = ct.continue_equilibria(model.with_start({"x": 0, "v": 0}), {"tau": (0, 11)})
    assert [point["tau"] for point in branch.special("hopf")] == pytest.approx(expected, rel=1e-10)
    passed = np.searchsorted(expected - 1e-8, branch["tau"]) + np.searchsorted(
        expected + 1e-8, branch["tau"]
    )
    assert (branch.stable == (passed % 4 == 0)).all()
