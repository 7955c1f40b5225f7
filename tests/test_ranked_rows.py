"""Rankings with formulas, weights, offsets and clusters. All data are simulated."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

from modsel import RBVS, BootstrapRanks, StabilitySelection, SureScreening
from modsel.core.inputs import read_design
from modsel.core.notices import CandidateWarning, NoiseWarning
from modsel.ranking import clear_effects, joint
from modsel.ranking.measures import by_order, pearson
from modsel.ranking.ranker import MEASURES, Ranker
from modsel.ranking.residuals import Residuals
from modsel.ranking.subsamples import Subsampling, rows_in

pytestmark = pytest.mark.filterwarnings("ignore::modsel.core.notices.SearchWarning")
SELECTORS = [RBVS, StabilitySelection, SureScreening, BootstrapRanks]


def quick(selector, **settings):
    splits = {} if selector is SureScreening else {"n_splits": 10}
    return selector(random_state=0, **splits | settings)


def clustered(seed, p=20, n_clusters=30):
    """Make noise that varies only between unequal clusters, whose rows are in no order."""
    rng = np.random.default_rng(seed)
    cluster = rng.permutation(np.repeat(np.arange(n_clusters), rng.integers(2, 15, n_clusters)))
    y = rng.normal(size=n_clusters)[cluster] + rng.normal(size=len(cluster))
    return rng.normal(size=(n_clusters, p))[cluster], y, cluster


def frame_of(seed=0):
    X, noise, cluster = clustered(seed, p=12)
    rng = np.random.default_rng(seed + 1)
    n = len(noise)
    frame = pd.DataFrame(X).add_prefix("x")
    frame["age"] = rng.uniform(-2, 2, n)
    frame["arm"] = rng.choice(list("abc"), n)
    frame["site"] = cluster
    frame["w"] = rng.uniform(0.5, 3, n)
    frame["known"] = rng.normal(size=n)
    frame["y"] = 3 * frame["age"] ** 2 + frame["known"] + noise
    return frame


FORMULA = "y ~ bs(age, df=4) + arm * x0 + " + " + ".join(f"x{j}" for j in range(1, 12))
FIELDS = {"sample_weight": "w", "offset": "known", "clusters": "site"}


@pytest.mark.parametrize("n_clusters", [30, 31])
@pytest.mark.parametrize("size", [None, 7])
@pytest.mark.parametrize("fields", [["cluster"], ["weight"], ["cluster", "weight"]])
def test_pearson_is_the_weighted_correlation_in_each_subsample(n_clusters, size, fields):
    X, y, cluster = clustered(0, 4, n_clusters)
    if len(y) % 2 != n_clusters % 2:  # so that halves of the rows leave one over, or none
        X, y, cluster = X[1:], y[1:], cluster[1:]
    rng = np.random.default_rng(1)
    given = {"cluster": cluster, "weight": rng.lognormal(size=len(y))}
    design = read_design(X, y, fields={field: given[field] for field in fields})
    data = Residuals(design)
    subsamples = Subsampling(2, size).draw(design.rows, rng)
    scores = pearson(data.Y, subsamples, data.roots)(data.columns(slice(None)))
    for rows, ours in zip(map(rows_in, subsamples), scores, strict=True):
        cov = np.cov(y[rows], X[rows].T, aweights=design.weights[rows])
        assert np.allclose(ours, cov[0, 1:] ** 2 / cov[0, 0] / np.diag(cov)[1:])
        if "cluster" in fields:
            assert len(set(cluster[rows])) == (size or n_clusters // 2)
            assert len(rows) == np.isin(cluster, cluster[rows]).sum()


@pytest.mark.parametrize("measure", ["spearman", "kendall", "distance"])
def test_unequal_subsamples_score_as_each_does_alone(measure):
    X, y, cluster = clustered(0, 4)
    design = read_design(X, y, fields={"cluster": cluster})
    subsamples = Subsampling(2).draw(design.rows, np.random.default_rng(0))
    for one, ours in zip(subsamples, by_order(measure, y, subsamples)(X), strict=True):
        assert np.allclose(ours, by_order(measure, y, rows_in(one)[None])(X)[0])


@pytest.mark.parametrize("whole_cells", [10**9, 0])
def test_whole_weights_rank_as_repeated_rows_do_in_the_lasso(whole_cells, monkeypatch):
    monkeypatch.setattr(joint, "_WHOLE_CELLS", whole_cells)
    rng = np.random.default_rng(0)
    X = rng.normal(3, 1, size=(60, 30))
    y = X[:, :3].sum(axis=1) + 2 * rng.normal(size=60)
    times = rng.integers(1, 9, size=60)
    weighted = Ranker(read_design(X, y, fields={"weight": times}), "lasso", rng)
    plain = Ranker(read_design(X, y), "lasso", rng)
    half = np.arange(30)
    ours = weighted.rank(half[None], 8, 8).variables
    assert (ours == plain.rank(np.repeat(half, times[half])[None], 8, 8).variables).all()
    assert (ours != plain.rank(half[None], 8, 8).variables).any()


def test_noise_between_clusters_is_selected_at_about_the_level():
    def selects(seed):
        X, y, cluster = clustered(seed, p=100)
        model = RBVS(n_splits=2, max_size=3, random_state=seed)
        return [bool(model.fit(X, y, clusters=given).selected_) for given in (None, cluster)]

    ignoring, allowing = np.mean([selects(seed) for seed in range(150)], axis=0)
    assert ignoring > 0.8 and 0.01 < allowing < 0.1


def test_a_factor_between_clusters_gains_nothing_from_its_levels():
    def leads(seed):
        X, y, cluster = clustered(seed, p=4)
        levels = np.random.default_rng([seed, 1]).choice(list("abcdef"), 30)
        frame = pd.DataFrame(X).add_prefix("x").assign(kind=levels[cluster])
        model = SureScreening(size=1, random_state=0)
        return [model.fit(frame, y, clusters=c).selected_ == ["kind"] for c in (None, cluster)]

    ignoring, allowing = np.mean([leads(seed) for seed in range(100)], axis=0)
    assert ignoring > 0.45 and 0.08 < allowing < 0.32  # a fair share is a fifth


@pytest.mark.parametrize("measure", [*MEASURES, lambda X, y: np.corrcoef(y, X.T)[0, 1:]])
def test_every_measure_finds_a_spline_in_clustered_rows(measure):
    model = quick(RBVS, measure=measure, formula=FORMULA, n_splits=4)
    model.fit(frame_of(), clusters="site", offset="known")
    assert model.top_sets_[1] == ["bs(age, df=4)"] and model.p_value_ == 0.005


def test_a_spline_has_the_strength_of_its_f_test():
    frame = frame_of()
    frame["y"] += 30 * np.random.default_rng(5).normal(size=len(frame))
    design = read_design(frame, None, formula="y ~ bs(age, df=4) + x0", fields={"weight": "w"})
    data, wide = Residuals(design).one_column_each()
    (strength,) = wide.strengths(np.arange(design.n), data.Y[None])
    columns = sm.add_constant(design.X[:, design.terms.spans[wide.terms[0]]])
    theirs = sm.WLS(design.y, columns, design.weight).fit().f_pvalue
    ours = stats.f.sf(strength / (1 - strength) * (design.n - 2), 1, design.n - 2)
    assert ours == pytest.approx(theirs, rel=0.05)


def test_clear_effects_match_weighted_and_leave_one_cluster_out_tests():
    X, y, cluster = clustered(0, p=3)
    w = np.random.default_rng(1).uniform(0.5, 2, len(y))
    data = Residuals(read_design(X, y, fields={"weight": w, "cluster": cluster}), chosen=[0])
    arguments = data, *data.of_terms([1, 2]), data.Y[:, 0]

    def fit(rows):
        return sm.WLS(y[rows], sm.add_constant(X[rows]), w[rows]).fit()

    full = fit(slice(None))
    moves = np.array([fit(cluster != left_out).params - full.params for left_out in range(30)])
    by_cluster = stats.f.sf(full.params**2 / (moves**2).sum(axis=0), 1, 30 - 4)
    assert np.allclose(clear_effects._p_values(*arguments), full.pvalues[2:])
    assert np.allclose(clear_effects._p_values_by_cluster(*arguments), by_cluster[2:])


@pytest.mark.parametrize(
    "model",
    [*map(quick, SELECTORS), quick(RBVS, iterative=True), quick(SureScreening, iterative=True)],
    ids=repr,
)
def test_all_fields_at_once(model):
    frame = frame_of()
    model.set_params(formula=FORMULA).fit(frame, **FIELDS)
    with pytest.warns(CandidateWarning, match="raw columns"):
        assert "bs(age, df=4)" in model.selected_ and "age" in model.transform(frame)
    report = model.summary()
    assert "of the rows" not in report.finding and report.facts["Clusters"] == 30
    assert any("SubsetSelector keeps" in note for note in report.notes)
    model.plot()
    model.explore()
    selected = model.selected_
    same = frame.assign(w=1000 * frame["w"], y=frame["y"] - frame["known"])
    assert model.fit(same, sample_weight="w", clusters="site").selected_ == selected


def test_the_widget_offers_what_can_be_fitted():
    model = quick(RBVS, formula=FORMULA).fit(frame_of(), **FIELDS)
    menus = {c.description: c for c in model.explore().controls.values()}
    assert list(menus["Rank by"].options) == ["pearson", "lasso", "mcp"]
    assert max(menus["Clusters in a subsample"].options) < 30


def test_the_bound_counts_clusters():
    X, y, cluster = clustered(0, p=60)
    halves = quick(StabilitySelection).fit(X, y, clusters=cluster)
    more = quick(StabilitySelection, subsample_size=16).fit(X, y, clusters=cluster)
    assert halves.error_bound_ <= 2.5 and np.isnan(more.error_bound_)
    assert any("only between clusters" in note for note in halves.summary().notes)


def test_given_subsamples_must_hold_whole_clusters():
    X, y, cluster = clustered(0)
    given = [np.flatnonzero(cluster < 15), np.flatnonzero(cluster >= 15)]
    model = RBVS(subsamples=given, random_state=0).fit(X, y, clusters=cluster)
    assert model.summary().facts["Subsamples"] == "2, each with 15 of the clusters"
    with pytest.raises(ValueError, match=r"subsamples\[1\] has only part of a cluster"):
        RBVS(subsamples=[given[0], given[1][1:]]).fit(X, y, clusters=cluster)


def test_a_dask_table_ranks_as_an_array_does():
    da = pytest.importorskip("dask.array")
    X, y, cluster = clustered(0, p=200)
    fields = {"clusters": cluster, "sample_weight": 1 + np.arange(len(y)) % 3}
    whole = quick(RBVS, keep=[5], max_size=5).fit(X, y, **fields)
    chunked = quick(RBVS, keep=[5], max_size=5).fit(da.from_array(X, (-1, 70)), y, **fields)
    assert (whole.rankings_ == chunked.rankings_).all() and whole.p_value_ == chunked.p_value_


@pytest.mark.parametrize("n_classes", [2, 3])
def test_classes_with_weights_and_clusters(n_classes):
    X, noise, cluster = clustered(0)
    X[:, 3] = np.random.default_rng(1).normal(size=len(X))
    y = pd.qcut(5 * X[:, 3] + noise, n_classes, labels=list("abc")[:n_classes])
    model = quick(RBVS).fit(X, y, clusters=cluster, sample_weight=1 + cluster % 3)
    assert model.top_sets_[1] == [3] and model.p_value_ == 0.005


def test_the_lasso_ranks_two_classes_with_weights():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(200, 60))
    counted = np.arange(200) % 2 == 0
    y = np.where(counted, X[:, 3], X[:, 7]) > 0
    model = StabilitySelection(random_state=0).fit(X, y, sample_weight=np.where(counted, 50, 1))
    assert 3 in model.selected_ and 7 not in model.selected_
    assert "least squares" in " ".join(model.summary().notes)


def test_what_has_no_meaning_is_refused():
    X, y, cluster = clustered(0)
    w = 1 + cluster % 3
    for measure in ("spearman", "kendall", "distance", lambda X, y: y @ X):
        with pytest.raises(ValueError, match='sample_weight. Rank by "pearson" or "lasso"'):
            RBVS(measure).fit(X, y, sample_weight=w)
    with pytest.raises(ValueError, match="y has classes"):
        RBVS().fit(X, y > 0, offset=y)
    with pytest.raises(ValueError, match="y less the offset is constant"):
        RBVS().fit(X, y, offset=y)
    with pytest.raises(ValueError, match="always allows for an intercept"):
        SureScreening(formula="y ~ 0 + age + arm").fit(frame_of())
    with pytest.raises(ValueError, match="at least 6 clusters; got 5"), pytest.warns(NoiseWarning):
        RBVS().fit(X, y, clusters=cluster % 5)
    with pytest.warns(NoiseWarning, match="logarithm of an exposure"):
        SureScreening().fit(X, np.round(np.exp(y)), offset=np.log(w))
