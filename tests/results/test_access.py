import pickle

import pytest

import continuation as ct


@pytest.fixture(scope="module")
def branch(sirs):
    return ct.continue_equilibria(sirs, {"r": (2.5, 6)})


def test_names_give_states_parameters_and_definitions(branch):
    assert branch["infection"] == pytest.approx(2.301 * branch["I"])
    assert [point["infection"] for point in branch] == pytest.approx(branch["infection"])
    assert set(branch["k"]) == {25}
    assert (branch[0].name, branch[0].model.parameters["r"]) == ("E2", 2.5)
    assert list(branch.stable) == [point["r"] < 3.13628 for point in branch]


@pytest.mark.parametrize("target", [lambda b: b, lambda b: b[0]])
def test_an_unknown_name_gets_the_nearest(branch, target):
    with pytest.raises(ct.UnknownNameError, match="Did you mean 'alpha'"):
        target(branch)["alfa"]


def test_kinds_are_text_with_labels(branch):
    (hopf,) = branch.special("hopf")
    assert (hopf.kind, hopf.kind.label) == ("hopf", "H")
    assert branch.special("H") == branch.special(ct.Kind.HOPF) == [hopf]
    with pytest.raises(ct.ArgumentError, match="Did you mean 'hopf'"):
        branch.special("hopff")


def test_results_read_well_and_pickle(branch):
    assert "hopf: r=3.136280348" in repr(branch)
    assert "supercritical" in repr(branch)
    assert repr(pickle.loads(pickle.dumps(branch))) == repr(branch)


def test_every_public_name_loads():
    assert [name for name in ct.__all__ if getattr(ct, name) is None] == []
