"""A problem with fewer objectives, and a decoder's check of its keys."""

import numpy as np
import pytest

from scmo_lib import InputError
from scmo_lib._problem import CheckedDecoder
from scmo_lib.search import Problem
from scmo_lib.search.hybrid_pso import hybrid_pso

SENSES = {"a": "min", "b": "max", "c": "min"}


def multiples(keys):
    return (keys[:, :1] * [1, 2, 3]).tolist(), keys[:, 1]


@pytest.mark.parametrize("evaluate", [multiples, CheckedDecoder(multiples, 2)])
def test_only_keeps_the_named_objectives_in_their_order(evaluate):
    fewer = Problem(2, SENSES, evaluate, segments=(1, 1)).only("c", "b")
    values, violation = fewer.evaluate(np.array([[0.5, 0.25]]))
    assert list(fewer.senses.items()) == [("c", "min"), ("b", "max")]
    assert (values.tolist(), violation.tolist()) == ([[1.5, 1.0]], [0.25])
    assert fewer.segments == (1, 1)


@pytest.mark.parametrize(
    ("names", "message"), [((), "at least one"), (("a", "a"), "once"), (("d",), "objective.*'d'")]
)
def test_only_refuses_what_is_no_choice_of_objectives(names, message):
    with pytest.raises(InputError, match=message):
        Problem(2, SENSES, multiples).only(*names)


def test_a_decoder_still_checks_a_users_keys_after_only_and_after_a_search():
    problem = Problem(2, SENSES, CheckedDecoder(multiples, 2)).only("a", "b")
    hybrid_pso(problem, 50, population=2)
    with pytest.raises(InputError, match="from 0 to 1"):
        problem.evaluate(np.array([[0.5, 1.5]]))
    with pytest.raises(InputError, match="start"):
        hybrid_pso(problem, 50, population=2, start=[[0.5, 1.5]])
