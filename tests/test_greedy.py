import numpy as np
import pytest
from oracles.subsets import KINDS, backward, forward, problem

from modsel.regression.greedy import backward_order, forward_order
from modsel.regression.reduction import reduce_rows

both = pytest.mark.parametrize(
    "fast, plain", [(forward_order, forward), (backward_order, backward)]
)


@both
@pytest.mark.parametrize("kind", KINDS)
def test_order_matches_refits_in_any_units(fast, plain, kind):
    for seed in range(24):
        X, y, blocks, forced = problem(kind, seed)
        expected = plain(X, y, blocks, forced)
        assert fast(reduce_rows(X, y), blocks, forced) == expected, seed
        moved = reduce_rows((X + 7) * np.logspace(-8, 8, 9), 1e-9 * (y - 40))
        assert fast(moved, blocks, forced) == expected, seed


@both
def test_large_ill_conditioned_problem_with_scattered_blocks(fast, plain):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(200, 100)).cumsum(axis=1)
    X[:, 50:] = X[:, :50] + 1e-3 * rng.normal(size=(200, 50))
    y = X[:, ::9].sum(axis=1) + rng.normal(size=200)
    forced, *blocks = (tuple(part.tolist()) for part in np.array_split(rng.permutation(100), 28))
    assert fast(reduce_rows(X, y), blocks, forced) == plain(X, y, blocks, forced)


@pytest.mark.parametrize("fast", [forward_order, backward_order])
def test_nothing_to_choose(fast):
    X, y, blocks, _ = problem("plain", 2)
    assert fast(reduce_rows(X, y), [], (0, 1)) == []
    assert fast(reduce_rows(X, y), [], ()) == []
    assert fast(reduce_rows(X, 0 * y + 3), blocks) == list(range(9))
    assert fast(reduce_rows(0 * X, y), blocks) == list(range(9))
