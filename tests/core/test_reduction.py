import numpy as np
import pytest

import continuation as ct
from continuation.core.reduction import reduced
from continuation.files.export.tables import tables_of

BRUSSELATOR = {"x": "1 - (b + 1)*x + x^2*y", "y": "b*x - x^2*y"}
SIR = {"S": "-b*S*I + w*R", "I": "b*S*I - I", "R": "I - w*R"}
B = {"b": (0.5, 3)}


def model(equations, parameters=None, **tables):
    tables.setdefault("start", dict.fromkeys(equations, 1.0))
    return ct.Model(equations, {"b": 1} | (parameters or {}), **tables)


def aside(whole, over=B):
    return [x for x in whole.states if x not in reduced(whole, over).model.states]


@pytest.mark.parametrize(
    ("equations", "expected"),
    [
        ({"x": "b - x", "C": "x", "D": "C", "clock": "1"}, ["C", "D", "clock"]),
        ({"x": "b - x", "C": "x - x(t - 1)"}, ["C"]),
        ({"x": "b - x + zero*C", "C": "x - zero*C"}, ["C"]),
        ({"x": "-b*x", "A": "x"}, ["A"]),
        ({"x": "-b*x", "A": "b*x*A2", "A2": "-A2", "B": "b*x*(1 - A2)"}, ["A", "B"]),
        ({"x": "b - x", "y": "x - y"}, []),
        ({"x": "b - x", "y": "x - y(t - 1)"}, []),
        ({"x": "b - x", "C": "x", "y": "C - y"}, []),
        ({"x": "-b*x", "y": "b*x"}, []),
        ({"S": "1 - S - I - b*S*I", "I": "b*S*I - I", "R": "2*I + S - 1"}, []),
        ({"x": "y", "y": "b"}, []),
    ],
)
def test_which_states_only_count(equations, expected):
    whole = model(equations, {"zero": 0})
    assert aside(whole) == expected
    assert expected or reduced(whole, B).model is whole


def test_a_free_parameter_is_not_taken_for_zero():
    whole = model({"x": "1 - x + b*C", "C": "x"}, {"b": 0})
    assert (aside(whole, {}), aside(whole)) == (["C"], [])


def test_what_was_relied_on_cannot_be_changed_afterwards():
    whole = model(
        {"x": "b - x + w*N", "C": "x"}, {"w": 0, "other": 0}, define={"N": "x + C", "M": "2*C"}
    )
    point = ct.diagram(whole, B, cycles=False).at({"b": 2})[0]
    assert (point["x"], point["w"]) == (pytest.approx(2), 0)
    assert np.isnan(point["N"]) and "M" not in point.base.quantities
    assert list(point.base.parameters) == ["b", "other"]


def test_every_entry_sets_a_counter_aside_and_says_so(tmp_path):
    whole = model(BRUSSELATOR | {"E": "x"}, {"b": 3, "k": 1}, domain={"E": (0, None)})
    diagram = ct.diagram(whole, B)
    (hopf,) = diagram.special("hopf")
    assert hopf["b"] == pytest.approx(2)
    trajectory = ct.simulate(whole, 80)
    assert trajectory["E"][-1] > 70
    found, cycles = ct.attractors(whole), ct.continue_cycles(trajectory, {"b": (2.5, 3)})
    assert [each.point.period for each in found] == pytest.approx([7.15692], rel=1e-5)
    ct.save(diagram, tmp_path / "d.h5")
    for result in (diagram, found, cycles, ct.load(tmp_path / "d.h5")):
        assert result.complete and "only counts: E." in repr(result)
    assert any(note.startswith("Note: Set aside") for note in tables_of(diagram)[1].notes)
    equilibria = ct.find_equilibria(whole, {"x": (0, 9), "y": (0, 9), "E": (5, 6)})
    assert equilibria.complete and len(equilibria) == 1 and "counts: E" in equilibria.message
    assert ct.simulate(hopf.model, 1).states[-1] == pytest.approx([1, 2])
    table = ct.sweep(whole, B, {"k": [1, 2]}, workers=1, progress=False)
    assert table.complete and table.threshold("hopf") == pytest.approx([2, 2])


def test_an_epidemic_with_cumulative_cases_and_a_partial_start():
    whole = model(
        SIR | {"C": "b*S*I", "clock": "1"},
        {"b": 2, "w": 0.5},
        start={"S": 0.99, "I": 0.01},
        domain=dict.fromkeys(SIR, (0, None)),
        infected={"I": "b*S*I"},
    )
    assert ct.reproduction_number(whole) == pytest.approx(2)
    found = ct.attractors(whole)
    assert found.complete and [each.point["R"] for each in found] == pytest.approx([1 / 3])


def test_a_parameter_of_counters_alone_is_refused():
    with pytest.raises(ct.ModelError, match=r"b acts only on states that count \(C\)"):
        ct.diagram(model({"x": "1 - x", "C": "b*x"}), B)


@pytest.mark.parametrize(
    ("stimulus", "since", "late"),
    [
        ("zero*sin(t)", 0, 0),
        ("cos(zero*t)", 0, 1),
        ("if(a > 5, sin(t), 1)", 0, 1),
        ("a*heaviside(t - 10)", 10, 2),
        ("a*(t > 100 and t < 100.01)*x", 100.01, 0),
        ("min(t, 7) + zero*sin(t)", 7, 7),
        ("heaviside(30 - t)*(mod(t, 5) < 1)", 30, 0),
        ("interp(t, 0, 0, 1, 5, 4, 3)", 4, 3),
        ("step(t, 0.002)", 0.002, 1),
        ("a*exp(-(t - 50)^2)", 75.9, 0),
        ("t*exp(-t)", 667, 0),
        ("1/(1 + exp(t - 10))", 677, 0),
        ("tanh(t - 10)", 26.3, 1),
    ],
)
def test_the_equations_are_used_as_they_stay(stimulus, since, late):
    whole = model(
        {"x": f"b - x + {stimulus}"}, {"a": 2, "zero": 0}, define={"step(s, on)": "s > on"}
    )
    assert reduced(whole, B).since == pytest.approx(since, rel=0.011)
    diagram = ct.diagram(whole, B, cycles=False)
    assert diagram.complete and "do not depend on t" in diagram.notes[0]
    (branch,) = diagram.branches
    assert branch["x"] == pytest.approx(branch["b"] + late)


@pytest.mark.parametrize(
    "forcing", ["sin(t)", "(b - 1)*sin(t)", "mod(t, 5) < 1", "(t > 9)*sin(t)", "t", "sin(t) > x"]
)
def test_lasting_forcing_is_refused(forcing):
    with pytest.raises(ct.ModelError, match="depend on the time t"):
        ct.diagram(model({"x": f"b - x + ({forcing})"}), B)


def test_only_what_silences_a_stimulus_is_made_constant():
    whole = model({"x": "b - x + (base + amp*sin(om*t))"}, {"base": 1, "amp": 0, "om": 2})
    assert list(reduced(whole, B).model.parameters) == ["b", "base", "om"]


def test_the_hopf_points_of_a_neuron_with_a_pulse():
    equations = {"v": "v - v^3/3 - w + I + amp*(10 < t < 20)", "w": "0.08*(v + 0.7 - 0.8*w)"}
    for amp in (0, 1):
        diagram = ct.diagram(model(equations, {"I": 0, "amp": amp}), {"I": (0, 2)}, cycles=False)
        assert [p["I"] for p in diagram.special()] == pytest.approx([0.3312813, 1.4187187])


@pytest.mark.parametrize(
    ("pulse", "time"), [("b*(100 < t < 100.01)", "100.005"), ("b*exp(-(t - 50)^2)", "50")]
)
def test_a_parameter_of_the_pulse_gets_a_time_to_freeze_at(pulse, time):
    whole = model({"x": f"{pulse} - x"})
    with pytest.raises(ct.ModelError, match=f"b has no effect.*--freeze t={time}[.]$"):
        ct.diagram(whole, B)
    (branch,) = ct.diagram(whole.frozen({"t": time}), B, cycles=False).branches
    assert branch["x"] == pytest.approx(branch["b"])


def test_an_injection_counts_in_the_conserved_total():
    whole = model({"x": "y - b*x + 3*(1 < t < 2)", "y": "b*x - y"})
    (point,) = ct.diagram(whole, B).at({"b": 1.5})
    assert point.state == pytest.approx([2, 3])


def test_the_own_start_feels_the_pulse():
    whole = model({"x": "x - x^3 - 5*(1 < t < 2)"})
    assert [each.point["x"] for each in ct.attractors(whole)] == pytest.approx([-1, 1])


def test_r0_does_not_choose_a_time():
    whole = model({"S": "1 - S", "I": "if(t < 9, 3, b)*S*I - I"}, infected={"I": "b*S*I"})
    with pytest.raises(ct.ModelError, match="until t = 9"):
        ct.reproduction_number(whole)


def test_a_trajectory_must_outlast_the_stimulus():
    whole = model(BRUSSELATOR | {"x": BRUSSELATOR["x"] + " + 0.1*(t < 50)"}, {"b": 3})
    with pytest.raises(ct.StartError, match="before the stimulus does"):
        ct.continue_cycles(ct.simulate(whole, 40), B)


def test_a_branch_keeps_its_remarks_when_extended():
    whole = model({"x": "b - x + (t > 3)", "C": "x"})
    branch = ct.extend(ct.continue_equilibria(whole, B), {"b": (0, 4)})
    assert branch.complete and len(branch.notes) == 2
    assert branch["x"] == pytest.approx(branch["b"] + 1)
