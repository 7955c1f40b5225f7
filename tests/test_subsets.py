import json
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from oracles import subsets as oracle
from scikit import check_with_weights_as_in_r

from modsel.core.notices import CandidateWarning, quietly
from modsel.core.parallel import spawn
from modsel.datasets import load_growth
from modsel.regression.criteria import CRITERIA
from modsel.regression.reduction import reduce_rows
from modsel.selection import branch_and_bound
from modsel.selection.stepwise import Stepwise
from modsel.selection.subsets import SubsetSelector

SEARCHES = ("all", "stepwise", "forward", "backward", "nested")


def select(search, criterion, X, y, blocks, forced):
    groups = [
        next((b for b, block in enumerate(blocks) if j in block), -1) for j in range(X.shape[1])
    ]
    with quietly():
        return SubsetSelector(search, criterion, groups=groups, keep=list(forced)).fit(X, y)


def in_two_units(X, y):
    return [(X, y), ((X + 7) * np.logspace(-8, 8, X.shape[1]), 1e-9 * (y - 40))]


def noise(n, p):
    rng = np.random.default_rng(0)
    return rng.normal(size=(n, p)), rng.normal(size=n)


@pytest.mark.parametrize("search", ["all", "forward", "backward"])
def test_reference(search):
    reference = json.loads((Path(__file__).parent / "reference/subsets.json").read_text())
    model = SubsetSelector(search).fit(np.array(reference["X"]), reference["y"])
    assert model.selected_ == reference[search]["selected"]
    assert model.path_["size"].tolist() == list(range(13))
    np.testing.assert_allclose(
        model.path_["rss"], reference[search]["rss_by_size"], rtol=0, atol=1e-6
    )


@pytest.mark.parametrize("kind", oracle.KINDS)
def test_path_of_all_matches_enumeration(kind, monkeypatch):
    advance = branch_and_bound._advance  # stop and resume after every node
    monkeypatch.setattr(branch_and_bound, "_advance", lambda *state: advance(*state[:-1], 1))
    for seed in range(12):
        X, y, *pool = oracle.problem(kind, seed)
        expected = oracle.frontier(X, y, *pool)
        for data in in_two_units(X, y):
            assert select("all", "bic", *data, *pool).path_["variables"].tolist() == expected, seed


@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize("kind", oracle.KINDS)
def test_choice_matches_refits(kind, criterion):
    if (kind, criterion) == ("wide", "cp"):
        with pytest.warns(CandidateWarning, match="error variance"):
            SubsetSelector("all", "cp").fit(*oracle.problem(kind, 1)[:2])
        return
    for seed in range(1, 4):
        X, y, *pool = oracle.problem(kind, seed)
        best, steps = (
            oracle.best_subset(X, y, *pool, criterion),
            oracle.stepwise(X, y, *pool, criterion),
        )
        for data in in_two_units(X, y):
            assert select("all", criterion, *data, *pool).selected_ == best, seed
            assert (
                select("stepwise", criterion, *data, *pool).path_["variables"].tolist() == steps
            ), seed


@pytest.mark.parametrize("n", [11, 60])
def test_search_deep_enough_to_sort_inner_nodes(n):
    X, y = noise(n, 14)
    X = X.cumsum(axis=1)
    blocks = [(0, 1), *((j,) for j in range(2, 14))]
    assert select("all", "bic", X, y, blocks, ()).path_["variables"].tolist() == oracle.frontier(
        X, y, blocks, ()
    )


def test_thirty_orthogonal_columns_enter_by_their_correlation():
    X, y = noise(100, 30)
    X = np.linalg.qr(X - X.mean(axis=0)).Q
    order = np.argsort(-np.abs(y @ X))
    assert SubsetSelector("all").fit(X, y).path_["variables"].tolist() == [
        sorted(order[:k]) for k in range(31)
    ]


def test_long_stepwise_path_with_deletions():
    X, y = noise(150, 50)
    X[:, :10] = 0.5 * X[:, :10] + X[:, 10:20] + X[:, 20:30]  # decoys, which enter first
    y, blocks = y + X[:, 10:30].sum(axis=1), [(j,) for j in range(50)]
    model = SubsetSelector(criterion="aic").fit(X, y)
    assert model.search_ == "stepwise"
    data = reduce_rows(X, y)
    for start in [(), tuple(range(50))]:
        path = list(map(sorted, Stepwise(data, blocks, (), "aic").path(data.z, start=start)))
        assert (np.diff(list(map(len, path))) < 0).any()
        assert path == oracle.descend(X, y, blocks, (), "aic", [set(start)])


@pytest.mark.parametrize("criterion", CRITERIA)
def test_stepwise_loses_to_neither_greedy_search(criterion):
    problems = [load_growth()]
    for rng in spawn(0, 15):
        X = rng.normal(size=(30, 12)).cumsum(axis=1)
        problems.append((X, X @ rng.normal(size=12) + 2 * rng.normal(size=30)))
    for X, y in problems:
        with quietly():
            ours, *greedy = (SubsetSelector(s, criterion).fit(X, y) for s in SEARCHES[1:4])
        lowest = min(model.criterion_ for model in greedy)
        assert ours.criterion_ <= lowest + 1e-8 * abs(lowest)
        sets = list(map(set, ours.path_["variables"]))
        assert len(sets[0]) in (0, X.shape[1]) and sets[-1] == set(ours.selected_)
        assert all(len(a ^ b) == 1 for a, b in pairwise(sets))
        assert ("from the full model" in ours.summary().finding) == bool(sets[0])


def test_stepwise_does_not_follow_forward_selection_into_a_saturated_model():
    X, y = noise(60, 62)
    with quietly():
        ours, forward = (SubsetSelector(s).fit(X, y + 3 * X[:, 0]) for s in SEARCHES[1:3])
    assert 0 in ours.selected_ and len(ours.selected_) < 20 < 50 < len(forward.selected_)


@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("search", SEARCHES)
def test_text_variable_and_coefficients(search, intercept):
    X, e = noise(90, 3)
    frame = pd.DataFrame({"a": X[:, 0], "kind": list("uvw") * 30, "b": X[:, 1]})
    design = np.c_[X[:, 0], np.tile(np.eye(3), (30, 1))]
    y = design @ [2, 1, 5, -3] + e
    model = SubsetSelector(search, fit_intercept=intercept).fit(frame, y)
    assert model.selected_ == ["a", "kind"] == model.transform(frame).columns.tolist()
    np.testing.assert_allclose(model.predict(frame), design @ np.linalg.lstsq(design, y)[0])


@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize("search", SEARCHES)
def test_smallest_perfect_model_wins(search, criterion):
    X, y = noise(40, 6)
    model = SubsetSelector(search, criterion)
    assert model.fit(X, X[:, 0] - X[:, 1] + 1e5).selected_ == [0, 1]
    assert model.fit(X, np.full(40, 0.1)).selected_ == []
    assert model.fit(0 * X, y).selected_ == []
    assert model.set_params(keep=range(6)).fit(X, y).selected_ == list(range(6))


def test_listed_models_tie_to_earlier_columns():
    X, y = noise(40, 3)
    X[:, 2] = 3 * X[:, 1]
    model = SubsetSelector([[2], [0], [1, 2], [1]]).fit(X, y + X[:, 2])
    assert model.selected_ == [1] and len(model.path_) == 4


@pytest.mark.parametrize("n, p, criterion", [(100, 35, "bic"), (100, 17, "loo"), (20, 34, "aicc")])
def test_hopeless_search_is_refused(n, p, criterion):
    with pytest.raises(ValueError, match='Use candidates="stepwise"'):
        SubsetSelector("all", criterion).fit(*noise(n, p))
    with quietly():
        assert SubsetSelector("auto", criterion).fit(*noise(n, p)).search_ == "stepwise"


def test_duplicates_do_not_count_as_work():
    X, y = noise(100, 15)
    single, double = (
        branch_and_bound.SubsetSearch(reduce_rows(A, y), [(j,) for j in range(A.shape[1])])
        for A in (X, np.c_[X, -X])
    )
    assert single.work == double.work and single.run() == double.run()


@pytest.mark.parametrize("name", ["candidates", "criterion", "progress"])
def test_bad_setting_is_named(name):
    with pytest.raises(ValueError, match=name):
        SubsetSelector(**{name: "best"}).fit(*noise(20, 3))


@pytest.mark.parametrize("criterion", ["bic", "loo"])
@pytest.mark.parametrize("search", ["all", "stepwise", "forward"])
def test_keep_that_saturates_is_refused(search, criterion):
    with pytest.raises(ValueError, match="shorten keep"):
        SubsetSelector(search, criterion, keep=range(5)).fit(*noise(5, 7))


def test_widget_follows_each_control():
    X, y = noise(50, 5)
    widget = SubsetSelector([[0], [0, 1]]).fit(X, y + X[:, 0]).explore()
    for name, value in {"criterion": "loo", "candidates": "stepwise", "size": 25}.items():
        before = widget.caption.value
        widget.controls[name].value = value
        assert widget.error is None and widget.caption.value != before


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
def test_scikit_learn_checks(family):
    with quietly():
        check_with_weights_as_in_r(SubsetSelector(family=family))
