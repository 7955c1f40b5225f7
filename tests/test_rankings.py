"""Rankings in subsamples, and the selectors built on them."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import linprog
from sklearn.feature_selection import f_classif
from sklearn.linear_model import LogisticRegression, lars_path

import modsel as ms
from modsel.core.inputs import read_design
from modsel.core.parallel import batches
from modsel.core.rows import Rows
from modsel.datasets import make_ranking_model
from modsel.ranking import joint
from modsel.ranking.frequencies import unimodal_bound
from modsel.ranking.measures import pearson
from modsel.ranking.ranker import MEASURES, Ranker
from modsel.ranking.residuals import Residuals
from modsel.ranking.subsamples import Subsampling
from modsel.ranking.top_k import Leaders, Rankings, merge


def distance_correlation(x, y):
    def centred(v):
        d = np.abs(v[:, None] - v)
        return d - d.mean(axis=0) - d.mean(axis=1)[:, None] + d.mean()

    a, b = centred(x), centred(y)
    return np.sqrt(abs((a * b).mean()) / np.sqrt((a * a).mean() * (b * b).mean()))


PLAIN = {
    "pearson": lambda x, y: stats.pearsonr(x, y).statistic,
    "spearman": lambda x, y: stats.spearmanr(x, y).statistic,
    "kendall": lambda x, y: stats.kendalltau(x, y).statistic,
    "distance": distance_correlation,
}


def rbvs(X, y, *args, **settings):
    with warnings.catch_warnings():  # as it often is, with so few subsamples
        warnings.filterwarnings("ignore", "The selection is not steady")
        return ms.RBVS(*args, **{"n_splits": 50, "random_state": 0} | settings).fit(X, y)


@pytest.mark.parametrize("measure", ["pearson", "distance"])
def test_reference(reference, measure):
    data = reference(f"rbvs_{measure}")
    model = rbvs(
        data["X"], data["y"], measure, max_size=data["max_size"], subsamples=data["subsamples"]
    )
    assert model.rankings_.tolist() == data["rankings"] and model.selected_ == data["selected"]
    assert model.probabilities_ == pytest.approx(data["probabilities"])
    assert all(
        theirs in (None, ours)
        for ours, theirs in zip(model.top_sets_, data["top_sets"], strict=True)
    )


def assert_ranked_by(measure, X, y, subsamples):
    found = Ranker(read_design(X, y), measure, np.random.default_rng(0)).rank(
        subsamples, X.shape[1], 1
    )
    for rows, order in zip(subsamples, found.variables, strict=True):
        scores = [abs(PLAIN[measure](x, y[rows])) if np.ptp(x) else -1 for x in X[rows][:, order].T]
        assert np.diff(scores).max() < 1e-6


@pytest.mark.parametrize("measure", PLAIN)
@given(st.integers(0, 10**6), st.integers(20, 41), st.sampled_from(["halves", "thirds", "repeats"]))
def test_marginal_measures_rank_as_the_plain_ones_do(measure, seed, n, kind):
    rng = np.random.default_rng(seed)
    X, y = rng.normal(size=(n, 7)), rng.permutation(n) // 2 * 1.0
    X[:, :3], X[:, 3] = X[:, :3].round(), np.arange(n) == 4
    size = n // 3 if kind == "thirds" else None
    given = rng.integers(n, size=(2, n)) if kind == "repeats" else None
    assert_ranked_by(measure, X, y, Subsampling(1, size, given).draw(Rows(n), rng))


@pytest.mark.parametrize("measure", PLAIN)
def test_long_columns(measure):
    rng = np.random.default_rng(0)
    assert_ranked_by(
        measure,
        rng.normal(size=(2001, 6)),
        rng.normal(size=2001),
        Subsampling(1).draw(Rows(2001), rng),
    )


def test_the_running_top_over_many_blocks():
    X, y, _ = make_ranking_model("A", 60, 30_000, random_state=0)
    model = rbvs(X.astype(np.float32), y, subsamples=[range(30), range(30, 60)])
    Z = stats.zscore(X.astype(np.float32)[30:].astype(float))
    assert model.rankings_[1].tolist() == np.argsort(-np.abs(y[30:] @ Z))[:60].tolist()


@pytest.mark.parametrize("whole", [True, False])
def test_the_lasso_ranks_by_its_coefficients(monkeypatch, whole):
    monkeypatch.setattr(joint, "_WHOLE_CELLS", 10**9 * whole)
    X, y, _ = make_ranking_model("B", 60, 3000, random_state=0)
    path = lars_path(stats.zscore(X[:40]), y[:40] - y[:40].mean(), method="lasso", max_iter=40)[2].T
    coef = path[np.argmax((path != 0).sum(axis=1) > 10) - 1]
    found = Ranker(read_design(X, y), "lasso", np.random.default_rng(0)).rank(
        np.arange(40)[None], 10, 10
    )
    assert found.variables[0].tolist() == np.argsort(-np.abs(coef))[:10].tolist()


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("binary", [False, True])
def test_negative_effects_order_and_shifts(measure, binary):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(200, 40))).add_prefix("x")
    y = 3 * X["x5"] - 3 * X["x9"] + rng.normal(size=200)
    y = (y > 0).map({True: "up", False: "down"}) if binary else y
    model = rbvs(X, y, measure, n_splits=15, exponent=0.5)
    assert model.selected_ == ["x5", "x9"]
    for moved in (X[X.columns[::-1]], X + 1e8):
        other = rbvs(moved, y, measure, n_splits=15, exponent=0.5)
        assert set(other.selected_) == {"x5", "x9"}
        assert other.probabilities_[:20] == pytest.approx(model.probabilities_[:20], abs=0.04)


def test_ties_fall_at_random():
    X, y, _ = make_ranking_model("A", 100, 50, random_state=0)
    X[:, 4] = X[:, 0]
    order = rbvs(X, y, n_splits=200).rankings_.argsort(axis=1)
    assert 0.4 < np.mean(order[:, 0] < order[:, 4]) < 0.6
    with pytest.warns(ms.SearchWarning, match="n_nonzero"):
        model = rbvs(X[:, 1:], y, "lasso", n_splits=200, n_nonzero=3)
    assert np.bincount(model.rankings_[:, 10]).max() < 25


def test_iteration_finds_the_hidden_variable_and_ends():
    found = [
        rbvs(*make_ranking_model("B", p=500, random_state=s)[:2], iterative=True).selected_
        for s in range(10)
    ]
    assert np.mean([{0, 1, 2, 3} <= set(selected) for selected in found]) >= 0.8
    X = make_ranking_model("A", 30, 20, random_state=0)[0]
    with pytest.warns(ms.NoiseWarning, match="copy of y"):
        assert rbvs(X, X[:, 0], iterative=True).selected_ == [0]


def test_more_classes_use_the_correlation_ratio():
    X, y = ms.datasets.load_khan("train")
    model = rbvs(X, y, subsamples=[range(0, 63, 2)])
    assert model.rankings_[0].tolist() == np.argsort(-f_classif(X[::2], y[::2])[0])[:63].tolist()
    with pytest.raises(ValueError, match="4 classes"):
        rbvs(X, y, "lasso")


def test_a_callable_measure():
    X, y, _ = make_ranking_model("A", random_state=0)
    own = rbvs(X, y, lambda X, y: np.corrcoef(y, X.T)[0, 1:], iterative=True, n_splits=10)
    assert own.rounds_ == rbvs(X, y, iterative=True, n_splits=10).rounds_
    with pytest.raises(ValueError, match="a score for each"):
        rbvs(X, y, lambda X, y: 1.0)


def test_a_memory_map_is_read_in_place(tmp_path):
    X, y, _ = make_ranking_model("B", p=11_000, random_state=0)
    np.save(tmp_path / "X.npy", X.astype(np.float32))
    mapped = np.load(tmp_path / "X.npy", mmap_mode="r")
    model = rbvs(mapped, y, iterative=True)
    assert np.shares_memory(model._data.X, mapped)
    assert model.selected_ == rbvs(X, y, iterative=True).selected_


def test_stability_selection_keeps_its_bound_and_warns_when_q_limits():
    fits = [
        ms.StabilitySelection(n_splits=25, random_state=s).fit(
            *make_ranking_model("A", p=200, random_state=s)[:2]
        )
        for s in range(20)
    ]
    assert all(fit.selected_[:3] == [0, 1, 2] for fit in fits)
    assert (
        np.mean([len(fit.selected_) - 3 for fit in fits])
        <= fits[0].unimodal_bound_
        < fits[0].error_bound_
        <= 2.5 + 1e-9
    )
    with pytest.warns(ms.SearchWarning, match="takes only 4"):
        ms.StabilitySelection(n_splits=25).fit(*ms.datasets.make_sparse(random_state=0)[:2])


def test_rank_intervals_are_percentiles():
    X, y, _ = make_ranking_model("A", p=30, random_state=0)
    subsamples = Subsampling(50).draw(Rows(100), np.random.default_rng(0))
    ranks = rbvs(X, y, subsamples=subsamples).rankings_.argsort(axis=1) + 1
    model = ms.BootstrapRanks(cutoff=5, subsamples=subsamples).fit(X, y)
    assert (
        np.quantile(ranks, [0.05, 0.95], axis=0, method="inverted_cdf") == model.rank_intervals_.T
    ).all(axis=None)
    assert model.selected_ == [0, 1, 2]


def test_screening_keeps_the_largest_correlations():
    X, y, _ = make_ranking_model("C", p=400, random_state=0)
    assert ms.SureScreening().fit(X, y).selected_ == sorted(
        np.argsort(-np.abs(y @ stats.zscore(X)))[:21]
    )


@pytest.mark.download
def test_prostate():
    (X, y), (test, truth) = ms.datasets.fetch_prostate("train"), ms.datasets.fetch_prostate("test")
    genes = rbvs(X, y, n_splits=500).selected_
    fit = LogisticRegression(C=1e4).fit(stats.zscore(X[genes]), y)
    assert 3 <= len(genes) <= 6 and (fit.predict(stats.zscore(test[genes])) == truth).sum() >= 31


@given(st.integers(0, 10**6), st.integers(1, 60), st.integers(1, 90), st.integers(1, 5))
def test_the_top_is_the_same_however_tied_columns_are_cut(seed, depth, width, parts):
    rng = np.random.default_rng(seed)
    scores, salts = rng.integers(-1, 4, size=(4, 300)) * 1.0, rng.integers(2**62, size=4)

    def top(columns, width):
        leaders = Leaders(salts, depth, width, len(columns))
        for first in columns[::width]:
            block = scores[:, first : min(first + width, columns.stop)].copy()
            leaders.add(block, np.zeros(block.shape[1], dtype=np.int64), first)
        return leaders.top()

    whole = Rankings.from_keys(*top(range(300), 300)).variables
    tops = [top(columns, width) for columns in batches(300, 300 // parts)]
    assert (Rankings.from_keys(*merge(depth, tops)).variables == whole).all()
    assert (np.take_along_axis(scores, whole, 1) == -np.sort(-scores)[:, :depth]).all()


@pytest.mark.parametrize("measure", ["pearson", "kendall", "lasso"])
@pytest.mark.parametrize("levels", ["abcdefgh", "zbcdefgh"])
def test_an_effect_of_any_level_is_found(measure, levels):
    rng = np.random.default_rng(0)
    X, codes = pd.DataFrame(rng.normal(size=(201, 60))).add_prefix("x"), rng.integers(8, size=201)
    X.insert(5, "group", np.array(list(levels))[codes])
    X.insert(2, "pair", rng.choice(["no", "yes"], 201))
    X.insert(0, "three", rng.choice(["u", "v", "w"], 201))
    model = rbvs(X, 3 * (codes == 0) + rng.normal(size=201), measure, exponent=0.5, n_splits=25)
    assert model.selected_ == ["group"] and model.transform(X).equals(X[["group"]])


@pytest.mark.parametrize("n", [40, 41])
@pytest.mark.parametrize("size", [None, 13])
def test_the_correlation_ratio_where_a_class_is_absent(n, size):
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(n, 6)), np.array(["a", "a", *rng.choice(["b", "c", "d"], n - 2)])
    data = Residuals(read_design(X, y, kind="number or class"))
    subsamples = Subsampling(10, size).draw(Rows(n), rng)
    scores = pearson(data.Y, subsamples)(data.columns(slice(None)))
    assert any("a" not in y[rows] for rows in subsamples)
    for rows, ours in zip(subsamples, scores, strict=True):
        part = pd.DataFrame(X[rows])
        assert ours == pytest.approx(part.groupby(y[rows]).transform("mean").var() / part.var())


@pytest.mark.parametrize("measure", ["spearman", "kendall"])
def test_rank_measures_ignore_a_steep_transformation(measure):
    X, y, _ = make_ranking_model("A", 101, 30, random_state=0)
    plain, steep = rbvs(X, y, measure), rbvs(np.exp(15 * X), np.exp(2 * y), measure)
    assert (plain.rankings_ == steep.rankings_).all()


@pytest.mark.parametrize("pairs", [5, 20])
@pytest.mark.parametrize("threshold", [0.6, 0.75, 0.9])
def test_the_unimodal_bound_against_the_worst_unimodal_law(pairs, threshold):
    # The share of the pairs that take a variable twice has a mean of at most (q / p) squared.
    q, p, grid = 100, 1000, np.arange(pairs + 1) / pairs
    steps, worst = np.diff(np.eye(pairs + 1), axis=0), 0.0
    for mode in range(pairs + 1):
        shape = steps * np.where(np.arange(pairs) < mode, -1, 1)[:, None]
        limits = np.vstack([shape, grid]), np.r_[np.zeros(pairs), (q / p) ** 2]
        best = linprog(
            -1.0 * (grid >= 2 * threshold - 1 - 1e-9), *limits, [np.ones(pairs + 1)], [1]
        )
        worst = max(worst, -p * best.fun) if best.success else worst
    bound = unimodal_bound(q, p, threshold, pairs)
    assert worst * (1 - 1e-6) <= bound <= 1.3 * worst


def test_stability_selection_says_when_its_bound_is_above_the_aim():
    X, y, _ = make_ranking_model("A", p=20, random_state=0)
    model = ms.StabilitySelection("pearson", expected_false=0.05).fit(X[:, 2:], y)
    assert model.error_bound_ > 0.05 and "above expected_false" in model.summary().notes[0]


@pytest.mark.parametrize("kind", [ms.RBVS, ms.StabilitySelection, ms.BootstrapRanks])
def test_keeping_every_variable(kind):
    X, y, _ = make_ranking_model("A", p=6, random_state=0)
    model = kind("pearson", n_splits=5, keep=list(range(6))).fit(X, y)
    assert model.selected_ == list(range(6)) and model.explore().error is None


def test_unusable_subsamples():
    X, y, _ = make_ranking_model("A", random_state=0)
    for rows in ([[0, 1, 2], [3, 4, 5, 6]], np.zeros((0, 5), int), [[0, 1, 100]], "halves"):
        with pytest.raises(ValueError, match="subsamples must"):
            rbvs(X, y, subsamples=rows)
    for kind in (ms.RBVS, ms.StabilitySelection, ms.BootstrapRanks):
        with pytest.warns(ms.SearchWarning) as caught:
            kind("pearson", n_splits=5, subsample_size=100).fit(X, y)
        assert "cannot vary" in str(caught[0].message)
    with pytest.raises(ValueError, match="too many to hold"):
        Subsampling(500).draw(Rows(10**5), np.random.default_rng(0))


def test_screening_reports_the_correlation_ratio_of_classes():
    X, y = ms.datasets.load_khan("train")
    table = ms.SureScreening(size=3).fit(X, y).summary().tables["Variables"]
    genes = X[table["variable"]]
    ratios = np.sqrt(genes.groupby(y, observed=True).transform("mean").var() / genes.var())
    assert table["absolute correlation"].tolist() == pytest.approx(ratios.tolist())
