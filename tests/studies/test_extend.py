import numpy as np
import pytest

import continuation as ct


def places(branch):
    return [(point.kind, round(point["alpha"], 9)) for point in branch.special()]


@pytest.fixture(scope="module")
def hopf(sirs):
    return ct.continue_equilibria(sirs, {"r": (2.5, 6)}).special("hopf")[0]


def test_a_stored_branch_goes_on_at_both_ends(sirs, tmp_path):
    ct.save(ct.continue_equilibria(sirs, {"alpha": (0.2, 0.6)}), tmp_path / "short.h5")
    short = ct.load(tmp_path / "short.h5")
    longer = ct.extend(short, {"alpha": (0, 1.2)})
    assert places(longer) == places(ct.continue_equilibria(sirs, {"alpha": (0, 1.2)}))
    assert (np.diff(longer["alpha"]) > 0).all()
    assert short[len(short) // 2] in longer.points  # kept, not computed again


def test_a_branch_that_ran_out_of_steps_goes_on_round_its_folds():
    model = ct.Model({"x": "p + x - x^3"}, {"p": 0}, start={"x": 0})
    with pytest.warns(ct.ContinuationWarning):
        short = ct.continue_equilibria(model, {"p": (-1, 1)}, max_steps=8)
    whole = ct.extend(short, max_steps=1000)
    assert [point.kind for point in whole.special()] == ["fold", "fold"]
    assert (np.diff(whole["x"]) < 0).all()


def test_cycles_go_on(hopf):
    longer = ct.extend(ct.continue_cycles(hopf, {"r": (2.5, 3.5)}), {"r": (2.5, 4)})
    assert [end.reason for end in longer.ends] == ["hopf", "bound"]
    assert longer[-1].period == pytest.approx(7.2871152848, rel=1e-7)  # reference/sirs_r.json
    assert (np.diff(longer["r"]) > 0).all()


def test_a_curve_goes_on(hopf):
    short = ct.continue_bifurcation(hopf, {"r": (2.5, 3.5), "alpha": (0.15, 0.5)})
    wide = {"r": (2.5, 4), "alpha": (0, 1.2)}
    ends = sorted(end.point["alpha"] for end in ct.extend(short, wide).ends)
    assert ends == pytest.approx([0.112585524876, 1.053622248146], rel=1e-9)


@pytest.mark.parametrize(("over", "message"), [({"k": (1, 2)}, "over r"), ({"r": (3, 9)}, "hold")])
def test_bad_ranges(sirs, over, message):
    with pytest.raises(ct.ArgumentError, match=message):
        ct.extend(ct.continue_equilibria(sirs, {"r": (2.5, 6)}), over)
