import math

import numpy as np
import pytest

import continuation as ct
from continuation.integration.flight import Flight

RADIUS = {"r": "x^2 + y^2"}


def planar(growth, start, **more):
    """Circles of period 2π wherever the growth, a function of the squared radius, vanishes."""
    equations = {"x": f"({growth})*x - y", "y": f"x + ({growth})*y"}
    return ct.Model(equations, define=RADIUS, start={"x": start, "y": 0}, **more)


def kinds(found):
    return sorted(each.kind for each in found)


def test_each_comes_once_and_that_of_the_start_first():
    found = ct.attractors(planar("-(r - 1)*(r - 4)", 1.5))
    cycle, rest = found
    assert found.complete and (cycle.kind, rest.kind) == ("cycle", "equilibrium")
    assert cycle.point.period == pytest.approx(2 * math.pi, rel=1e-9) and cycle.point.stable
    assert (cycle.min["x"], cycle.max["y"], cycle.lyapunov) == pytest.approx((-2, 2, 0), abs=1e-6)
    assert (rest.max["x"], rest.lyapunov) == pytest.approx((0, -4))


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
@pytest.mark.parametrize("pace", [1e-6, 1e6])
def test_units_do_not_matter(unit, pace):
    equations = {"x": "k*y", "y": "k*((1 - (x/u)^2)*y - x)"}
    model = ct.Model(equations, {"u": unit, "k": pace}, start={"x": unit, "y": 0})
    (cycle,) = ct.attractors(model, effort=0.2)
    assert cycle.point.period * pace == pytest.approx(6.6632868593, rel=1e-8)


def test_chaos_has_its_exponent():
    """Lorenz's attractor, whose exponent is known to be 0.9056."""
    equations = {"x": "10*(y - x)", "y": "x*(28 - z) - y", "z": "x*y - 8/3*z"}
    (chaos,) = ct.attractors(ct.Model(equations, start=dict.fromkeys("xyz", 1)))
    assert chaos.kind == "irregular" and chaos.point is None
    assert chaos.lyapunov == pytest.approx(0.9056, rel=0.05)
    assert 44 < chaos.max["z"] < 49


def test_a_torus_is_irregular_with_no_exponent():
    equations = {"x": "(1 - r)*x - y", "y": "x + (1 - r)*y"}
    equations |= {"u": "(1 - s)*u - w*v", "v": "w*u + (1 - s)*v"}
    define, start = RADIUS | {"s": "u^2 + v^2"}, dict.fromkeys(equations, 0.5)
    golden = ct.Model(equations, {"w": (5**0.5 + 1) / 2}, define=define, start=start)
    (torus,) = ct.attractors(golden, effort=0.1)
    assert torus.kind == "irregular" and abs(torus.lyapunov) < 1e-3


def test_a_burst_of_many_spikes_is_one_cycle():
    """A slow circle turns a fast oscillator on and off, which spins 250 times in its period."""
    equations = {"u": "(1 - s)*u - 0.02*v", "v": "0.02*u + (1 - s)*v"}
    equations |= {"x": "(0.1*u - r)*x - 5*y + 0.3*v", "y": "5*x + (0.1*u - r)*y"}
    define, start = RADIUS | {"s": "u^2 + v^2"}, dict.fromkeys(equations, 0.5)
    found = ct.attractors(ct.Model(equations, define=define, start=start), effort=0.1)
    assert found[0].point.period == pytest.approx(100 * math.pi, rel=1e-8)


@pytest.mark.parametrize("rate", ["x^2", "x", "1 + exp(-x)", "1 + x/(1 + x^2)"])
def test_escape_however_slow(rate):
    found = ct.attractors(ct.Model({"x": rate, "y": "-y"}, start={"x": 1, "y": 1}), effort=0.1)
    assert found[0].kind == "unbounded" and math.isnan(found[0].lyapunov)


def test_a_start_in_an_invariant_subspace_is_no_attractor(sirs):
    model = sirs.with_parameters({"r": 2}).with_start({"S": 50, "I": 0, "R": 0})
    assert all(each.point.stable for each in ct.attractors(model))


def test_closed_orbits_of_a_conservative_model_are_said_to_be_a_continuum():
    model = ct.Model({"x": "x*(1 - y)", "y": "y*(x - 1)"}, start={"x": 2, "y": 1})
    model = model.with_domain(dict.fromkeys("xy", (0, None)))
    (orbit,) = ct.attractors(model, effort=0.2)
    assert orbit.kind == "cycle" and "continuum" in orbit.note


def test_every_start_keeps_the_conserved_total():
    equations = {"a": "b - a*(1 + 9*b*b)/4", "b": "a*(1 + 9*b*b)/4 - b"}
    found = ct.attractors(ct.Model(equations, start={"a": 1.3, "b": 0.04}))
    assert found.trajectories > 20
    assert [each.point.state.sum() for each in found] == pytest.approx([1.34] * len(found))
    assert len(found) == sum(point.stable for point in ct.find_equilibria(found.model))


def test_a_state_without_a_start_counts_as_0_in_a_total():
    equations = {"S": "R - 3*S*I", "I": "3*S*I - I", "R": "I - R"}
    (rest,) = ct.attractors(ct.Model(equations, start={"S": 0.9, "I": 0.1}), effort=0.2)[:1]
    assert rest.start.sum() == pytest.approx(1) and rest.point.state == pytest.approx([1 / 3] * 3)


def test_a_delay_equation():
    model = ct.load_model("hutchinson").with_parameters({"r": 1.8})
    (cycle,) = ct.attractors(model, effort=0.2)
    (marked,) = ct.continue_cycles(cycle.point, {"r": (1.7, 1.9)}, mark={"r": 1.8}).special()
    assert cycle.point.period == pytest.approx(marked.period) and cycle.point.stable


def test_a_slow_spiral_is_no_cycle():
    (rest,) = ct.attractors(planar("-1e-3", 1), effort=0.2)
    assert rest.kind == "equilibrium"


def test_what_stays_undecided_is_reported():
    with pytest.warns(ct.ContinuationWarning, match="undecided"):
        found = ct.attractors(planar("1e-3*(1 - r)", 0.01), effort=1e-3)
    assert not found.complete and "effort" in found.notes[0]


def test_ctrl_c_keeps_what_was_decided(monkeypatch):
    advance, calls = Flight.advance, iter(range(12))

    def interrupted(*arguments):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return advance(*arguments)

    monkeypatch.setattr(Flight, "advance", interrupted)
    with pytest.warns(ct.ContinuationWarning, match="Interrupted"):
        assert "cycle" in kinds(ct.attractors(planar("1 - r", 0.5)))


def test_they_are_stored_and_tabulated(tmp_path):
    found = ct.attractors(planar("-(r - 1)*(r - 4)", 1.5), effort=0.2)
    ct.save(found, tmp_path / "a.h5")
    again = ct.load(tmp_path / "a.h5")
    assert repr(again) == repr(found) and np.array_equal(again[0].start, found[0].start)
    ct.export(found, tmp_path / "a.json")
    ct.export(found, tmp_path / "a.md")
    assert "6.2831853" in (tmp_path / "a.md").read_text() + found._repr_html_()


@pytest.mark.parametrize(
    ("arguments", "effort", "error", "cause"),
    [
        ("sirs_logistic", 1, ct.ArgumentError, "takes a Model"),
        (ct.Model({"x": "-x"}), 0, ct.ArgumentError, "effort"),
        (ct.Model({"x": "sin(t) - x"}), 1, ct.ModelError, "time"),
        (ct.Model({"x": "log(x)"}, start={"x": -1}), 1, ct.StartError, "NaN"),
    ],
)
def test_bad_input(arguments, effort, error, cause):
    with pytest.raises(error, match=cause):
        ct.attractors(arguments, effort=effort)
