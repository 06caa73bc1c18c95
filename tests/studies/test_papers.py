"""The five papers against values from independent programs: mpmath, AUTO-07p and DDE-BifTool."""

import json
from decimal import Decimal
from functools import cache

import pytest

import continuation as ct
from continuation.studies.checks.tables import threshold_study

checked = cache(ct.check)

# Each is a part of a label, then quantities with their values to the digits that are known.
COMPUTED = {
    "sirs_logistic": {
        "threshold at r = 2.3|": {"r": "2.300000000000"},
        "threshold at r = 2.39": {"r": "2.391060113991"},
        "point at r =": {"r": "3.136280348254", "omega": "1.1724378798", "l1": "-0.0148671718017"},
        "point at alpha = 0.1": {
            "alpha": "0.112585524876", "omega": "1.8083559293", "l1": "-0.0056089678045",
        },
        "point at alpha = 1.0": {
            "alpha": "1.053622248146", "omega": "0.5911204914", "l1": "-0.0438763955024",
        },
        "threshold at alpha = 1": {"alpha": "1.166203952246"},
        "threshold at beta": {"beta": "0.699774705882"},
        "point at beta": {
            "beta": "1.268125152217", "omega": "1.3240668592", "l1": "-0.0117998136255",
        },
        "threshold at k": {"k": "2.240210215641"},
        "point at k": {"k": "15.685111444462", "omega": "1.6716231339", "l1": "-0.0174766805647"},
        "Figure 4": {"k": "1.86694"},
        "Figure 5": {"alpha_limit": "1.2603", "beta_limit": "0.48321"},
    },
    "siri_delay": {
        "3.1|": {"R0_paper": "0.753086420", "R0": "0.642857143"},
        "3.2|": {"R0_paper": "2.530864198", "R0": "3.214285714"},
        "3.2, the endemic state at tau = 0": {"I": "0.116541353383", "R": "0.064745196324"},
        "equation (21)": {"R0_paper": "7.308641975", "H": "-0.078295774", "R0": "10.125000000"},
        "3.3, the endemic": {"I": "0.197414590784"},
        "first Hopf": {
            "tau": "5.086475418866", "omega": "0.480989821561", "l1(I, R)": "-9.97062591292",
        },
        "second Hopf": {"tau": "18.149507162"},
        "least h": {"h": "2.369605162"},
    },
    "sir_treatment": {
        "out of reach": {
            "R0": "12.11538462", "x": "3.973465461", "y": "3.178772369", "I": "5.297953948",
        },
        "dies out": {"R0": "0.100000000"},
        "rescaled": {"trace": "-1.646446609"},
        "Case (ii)|": {"x": "4.761288241", "I": "3.174192161"},
        "piece below": {"I": "2.8200696"},
        "piece above": {"I": "0.0877597"},
        "threshold in lam": {"lam": "0.0135483871"},
        "(ii), the kink": {"lam": "0.2002673797"},
        "turn at the kink": {"lam": "0.01776203208556"},
        "the fold": {"lam": "0.01469380019959"},
    },
    "sir_removal": {
        "The Hopf": {"r": "5.202312911786", "l1(S, I)": "0.0746096718579"},
        "The fold": {"r": "6.233833696071"},
        "Figure 3": {"period": "5.784569571", "multiplier": "93.6056"},
        "homoclinic": {"r": "5.085921803"},
        "Bogdanov": {"r": "0.001100000000", "A": "0.1331000000"},
    },
    "sir_relapse": {
        "a = 0.01, delta = 0.4": {"R0_paper": "0.102880658", "R0": "0.115740741"},
        "a = 0.01, delta = 1": {"R0_paper": "0.154320988", "R0": "0.154320988"},
        "a = 0.1,": {
            "R0_paper": "1.028806584", "R0": "1.157407407",
            "S": "96.666667", "I": "14.166667", "R": "7.083333",
        },
        "a = 0.2, delta = 0.4": {
            "R0_paper": "2.057613169", "R0": "2.314814815",
            "S": "36.25000000", "I": "44.37500000", "R": "22.18750000",
        },
        "a = 0.2, delta = 1": {
            "R0_paper": "3.086419753", "R0": "3.086419753", "S": "31.111111", "I": "62.592593",
        },
        "threshold at delta = 0.4": {"a": "0.0864000000"},
        "threshold at delta = 0|": {"a": "0.1008000000"},
        "threshold at delta = 1": {"a": "0.0648000000"},
        "equation (8) is 1": {"a_paper": "0.0972000000"},
    },
}  # fmt: skip
WRONG = {
    "sirs_logistic": ["subcritical", "unstable", "stable"],
    "siri_delay": ["4.074", "6.892", "-0.549"],
    "sir_treatment": ["3.9573", "3.1658", "-1.4645", "62.6970", "131.664"],
    "sir_removal": ["stable", "7.95", "0.67", "6.14", "1.16", "10.21", "0.30", "4.78", "1.78"],
    "sir_relapse": [
        "0.0769",
        "> 1",
        "E1",
        "0.769",
        "78",
        "27",
        "5",
        "1.587",
        "33",
        "54",
        "10",
        "1",
    ],
}


@pytest.mark.parametrize("paper", COMPUTED)
def test_computed_values(paper):
    for label, values in COMPUTED[paper].items():
        for quantity, text in values.items():
            (found,) = (
                v.computed
                for v in checked(paper)
                if label in f"{v.label}|" and v.quantity == quantity
            )
            digit = 10.0 ** Decimal(text).as_tuple().exponent
            assert found == pytest.approx(float(text), rel=1e-9, abs=digit), (label, quantity)


@pytest.mark.parametrize("paper", WRONG)
def test_verdicts(paper):
    verdicts = checked(paper)
    assert [v.printed for v in verdicts if v.printed and not v.agrees] == WRONG[paper]
    assert all(v.recorded is not None for v in verdicts if v.printed)
    assert not verdicts.differs
    assert len(json.loads(json.dumps(verdicts.to_dict(), allow_nan=False))["verdicts"]) == len(
        verdicts
    )


def test_both_non_hyperbolic_points_attract_from_the_feasible_side():
    sides = [v.computed for v in checked("sirs_logistic") if v.quantity == "attracts"]
    assert sides == ["feasible side"] * 2


def test_theorem_3_holds_in_the_whole_space():
    verdict = next(v for v in checked("sirs_logistic") if v.label.startswith("Theorem 3"))
    assert (verdict.printed, verdict.computed, verdict.agrees) == ("unstable", "unstable", True)
    assert "attracts from the feasible side" in verdict.note


def test_table_5():
    diagrams = []
    study = threshold_study(ct.load_model("sirs_logistic"), cycles=False, progress=diagrams.append)
    assert len(diagrams) == 4
    assert [len(table) for table in study.regimes.values()] == [4, 4, 3, 3]
    assert [t.verdicts[0].agrees for t in study.thresholds] == [True] * 10
    assert [t.criticality for t in study.thresholds if t.kind == "hopf"] == ["supercritical"] * 5
    assert "alpha = 1.053: the printed criticality, subcritical, is wrong" in repr(study)
    assert len(study.verdicts) > 3 * 14 + 10 and not study.differs
    assert len(json.loads(json.dumps(study.to_dict(), allow_nan=False))["regimes"]) == 14


def test_table_5_notices_another_model():
    model = ct.load_model("sirs_logistic").with_parameters({"d": 2.2})
    study = threshold_study(model, cycles=False)
    assert study.differs and "The file records otherwise" in repr(study)
