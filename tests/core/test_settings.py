import pytest

import continuation as ct

MODEL = ct.Model({"x": "rate - x(t - tau)"}, {"rate": 1, "tau": 1, "idle": 0})


@pytest.mark.parametrize("function", [ct.continue_equilibria, ct.diagram])
@pytest.mark.parametrize(
    ("over", "options", "message"),
    [
        ({"rate": (1, 1)}, {}, "range of rate is empty"),
        ({"rate": (2, 1)}, {}, "range of rate is empty"),
        ({"rate": (0, float("inf"))}, {}, "finite numbers"),
        ({"rate": (0, 1, 2)}, {}, "lowest, highest"),
        ({"rate": "01"}, {}, "finite numbers"),
        ("rate", {}, "must give the range"),
        ({}, {}, "must give the range"),
        ({"rte": (0, 1)}, {}, "Did you mean 'rate'"),
        ({"x": (0, 1)}, {}, "a state, not a parameter"),
        ({"idle": (0, 1)}, {}, "do not use the parameter 'idle'"),
        ({"tau": (-1, 1)}, {}, r"x\(t - tau\) has a negative delay"),
        ({"rate": (0, 2)}, {"mark": {"tau": [1]}}, "not a free parameter"),
        ({"rate": (0, 2)}, {"mark": [1]}, "`mark` must be like"),
        ({"rate": (0, 2)}, {"log": True}, "must be above 0"),
        ({"rate": (0, 2)}, {"max_step": 0}, "max_step must be a positive"),
        ({"rate": (0, 2)}, {"max_steps": 2.5}, "max_steps must be a whole"),
        ({"rate": (0, 2)}, {"tolerance": 1}, "tolerance must be from"),
    ],
)
def test_bad_arguments_name_their_cause(function, over, options, message):
    with pytest.raises(ct.ContinuationError, match=message):
        function(MODEL, over, **options)


@pytest.mark.parametrize("function", [ct.continue_equilibria, ct.diagram])
def test_equations_that_depend_on_time_are_refused(function):
    with pytest.raises(ct.ModelError, match="depend on the time t"):
        function(ct.Model({"x": "p*sin(t) - x"}, {"p": 1}), {"p": (0, 1)})
    with pytest.raises(ct.ArgumentError, match="not a str"):
        function("sirs_logistic", {"r": (0, 1)})
