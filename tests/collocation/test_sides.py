import math

from continuation.collocation.stability import compared, judge

STABLE = judge([-1 + 0j, -9 + 0j], [1e-9, 1e-9], None)


def test_noise_is_held_on_the_side_that_it_had():
    held = judge([complex(2, math.pi), -9 + 0j], [20.0, 1e-9], STABLE)
    assert (held.unstable, held.neutral, held.doubtful) == (0, 0, True)
    assert judge([0.5 + 0j, -9 + 0j], [0.01, 1e-9], held).unstable == 1


def test_doubt_matters_only_where_it_could_change_stability():
    assert not judge([-1 + 0j, -70 + 0j], [1e-9, 1e12], STABLE).doubtful
    assert not judge([30 + 0j, 0.1 + 0j], [1e-9, 5.0], STABLE).doubtful


def test_a_multiplier_that_was_always_one_stays_neutral():
    first = judge([1e-12 + 0j, -9 + 0j], [1e-9, 1e-9], None)
    later = judge([-4e-9 + 0j, -9 + 0j], [1e-9, 1e-9], first)
    assert (later.at_one, later.neutral, later.doubtful) == (1, 1, False)


def test_a_first_cycle_in_doubt_is_given_no_side():
    first = judge([0.01 + 0j], [0.1], None)
    assert (first.logs, first.at_one, first.doubtful) == ([0j], 0, True)


def test_only_close_agreement_of_two_meshes_lowers_an_error():
    lowered, kept = compared([-1 + 0j, 3 + 0j], [5.0, 5.0], [-1.001 + 0j, 3.5 + 0j])
    assert 1e-3 < lowered < 1.1e-3 and kept == 5
