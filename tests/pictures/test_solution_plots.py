"""Orbits, trajectories and spectra."""

from dataclasses import replace

import numpy as np
import pytest

import continuation as ct
from tests.pictures.conftest import BAUTIN, circle, steady


def places(ax):
    return {line.get_label(): line.get_xydata() for line in ax.lines}


def test_a_trajectory_in_time_and_in_the_phase_plane(spiral):
    first, second = spiral.plot().lines
    t = first.get_xdata()
    assert first.get_ydata() == pytest.approx(np.exp(-0.1 * t) * np.cos(t), abs=1e-5)
    assert first.get_linestyle() != second.get_linestyle()
    assert spiral.plot("x1").get_legend() is None
    ax = spiral.plot("x2", x="x1")
    assert np.hypot(*ax.lines[0].get_data()) == pytest.approx(np.exp(-0.1 * t), abs=1e-5)
    assert places(ax)["start"].tolist() == [[1, 0]]


def test_several_trajectories_are_told_apart(spiral):
    other = replace(spiral, states=2 * spiral.states, rates=2 * spiral.rates, notes=("Blew up.",))
    assert list(places(ct.plot([spiral, other]))) == ["x₁(0) = 1", "x₁(0) = 2", "stopped early"]
    other = replace(spiral, model=spiral.model.with_parameters({"a": 0.2}))
    assert list(places(ct.plot([spiral, other]))) == ["a = 0.1", "a = 0.2"]


def test_an_orbit_covers_one_period():
    t, x = ct.plot(circle(1.0), "total").lines[0].get_data()
    assert (t[0], t[-1]) == (0, 2 * np.pi)
    assert x == pytest.approx(np.cos(t) + np.sin(t), abs=1e-5)
    assert ct.plot(circle(0.2), x="x1").lines[0].get_linestyle() == "--"


def test_a_delayed_quantity_looks_into_the_past(spiral):
    data = {"equations": {"x1": "-past", "x2": "x1"}, "define": {"past": "x1(t - tau)"}}
    model = ct.Model(**data, parameters={"tau": 1.0, "mu": 0.0})
    t, past = ct.plot(circle(1.0, model=model), "past").lines[0].get_data()
    assert past == pytest.approx(np.cos(t - 1), abs=1e-5)
    t, past = replace(spiral, model=model).plot("past").lines[0].get_data()
    assert past[t >= 1] == pytest.approx((np.exp(0.1 - 0.1 * t) * np.cos(t - 1))[t >= 1], abs=1e-5)
    assert np.isnan(past[t < 1]).all()


def test_a_spectrum():
    ax = ct.plot(steady(BAUTIN, {}, [0, 0], [2, 1j, -1j, -1e-3, -1e4]))
    assert places(ax)["unstable"].tolist() == [[2, 0]]
    assert places(ax)["critical"].tolist() == [[0, 1], [0, -1]]
    assert places(ax)["stable"].tolist() == [[-1e-3, 0], [-1e4, 0]]


def test_multipliers_beyond_floating_point_stay_in_view():
    logarithms = np.array([1000 * np.log(10) + 0.7 + np.pi * 1j, 0, np.log(0.5)])
    ax = ct.plot(replace(circle(0.2), log_multipliers=logarithms), "multipliers")
    assert places(ax)["trivial"].tolist() == [[1, 0]]
    assert places(ax)["stable"].tolist() == [[0.5, 0]]
    assert ax.get_xlim()[0] < places(ax)["unstable, off the scale"][0, 0] < -1
    assert [text.get_text() for text in ax.texts] == ["−2.01e1000"]
    assert any(len(xy) > 50 and np.allclose(np.hypot(*xy.T), 1) for xy in places(ax).values())
    assert ax.get_aspect() == 1


def test_an_equilibrium_has_no_multipliers():
    with pytest.raises(ct.ArgumentError, match="only a cycle"):
        ct.plot(steady(BAUTIN, {}, [0, 0], [-1]), "multipliers")
