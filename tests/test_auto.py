"""`candidates="auto"`: answers that need no order of the columns, for all three averages."""

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy.optimize import brentq
from sklearn.linear_model import Lasso, Ridge

import modsel as ms
from modsel.averaging.paths import path_candidates, ridge_candidates
from modsel.core.inputs import read_design
from modsel.core.notices import quietly
from modsel.core.parallel import make_generator
from modsel.penalized.one_step import lasso_and_mcp
from modsel.regression.candidates import make_pool
from modsel.regression.least_squares import LeastSquares

AVERAGES = [ms.MallowsAveraging, ms.JackknifeAveraging, ms.SmoothedAveraging]
every_average = pytest.mark.parametrize("kind", AVERAGES)


def table(n, p, seed=0):
    """Simulated: x0, x1 and the town matter."""
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.normal(size=(n, p)) + rng.normal(size=(n, 1))).add_prefix("x")
    X["town"] = rng.choice(["a", "b", "c", "d"], n)
    X["arm"] = rng.choice(["control", "drug"], n)
    return X, X["x0"] - 0.5 * X["x1"] + (X["town"] == "a") + rng.normal(size=n)


@every_average
@pytest.mark.parametrize(("n", "p"), [(60, 4), (90, 14), (100, 28), (30, 40)])
def test_order_units_and_names_change_nothing(kind, n, p):
    X, y = table(n, p)
    other = X.sample(frac=1, axis=1, random_state=1).replace({"a": "z", "control": "zcontrol"})
    other["x0"] = 1e6 * other["x0"] + 3e7
    settings = {"criterion": "g"} if kind is ms.SmoothedAveraging else {}
    with quietly():
        first = kind("auto", **settings).fit(X, y)
        second = kind("auto", **settings).fit(other, 1e-5 * y + 1)
    np.testing.assert_allclose(1e5 * (second.predict(other) - 1), first.predict(X), atol=1e-5)
    np.testing.assert_allclose(
        second.variable_weights_[X.columns], first.variable_weights_, atol=1e-5
    )
    assert len(first.weights_) == len(first.candidates_) == len(first.scores_)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("n", "p"), [(60, 4), (100, 28), (30, 40), (25, 150)])
def test_the_jackknife_needs_no_order_to_break_ties(n, p, seed):
    X, y = table(n, p, seed)
    X = X.assign(copy=-3 * X["x0"], total=X["x2"] + X["x3"], town_again=X["town"])
    # Rare values, so that some columns are copies only in the rows that a fold trains on.
    rare = pd.DataFrame(np.random.default_rng(seed).random((n, p)) < 0.08).add_prefix("rare")
    X = X.join(rare).join(pd.get_dummies(np.arange(n) % 4, prefix="quarter"))
    y += 2 * X["rare0"] + X["quarter_0"] + X["quarter_1"]
    other = X.sample(frac=1, axis=1, random_state=seed)
    with quietly():
        first, second = (ms.JackknifeAveraging("auto").fit(data, y) for data in (X, other))
    np.testing.assert_allclose(second.predict(other), first.predict(X), atol=1e-6)
    totals = first.variable_weights_
    np.testing.assert_allclose(second.variable_weights_[X.columns], totals, atol=1e-6)
    assert totals["copy"] == pytest.approx(totals["x0"])


@every_average
@pytest.mark.parametrize("p", [4, 26])
def test_keep_and_groups_are_honoured(kind, p):
    X, y = table(100, p)
    groups = ["pair", "own", "pair", *range(p - 1)]
    model = kind("auto", groups=groups, keep=["x3"]).fit(X, y)
    totals = model.variable_weights_
    assert totals["x3"] == pytest.approx(1) and totals["x0"] == totals["x2"]
    assert (y - model.predict(X)) @ X["x3"] == pytest.approx(0, abs=1e-7)  # it is not shrunk


@every_average
def test_conf_int_is_the_full_models(kind):
    X, y = table(80, 18)
    pd.testing.assert_frame_equal(kind("auto").fit(X, y).conf_int(), kind().fit(X, y).conf_int())


@every_average
def test_a_row_number_in_the_first_column_is_not_offered_as_important(kind):
    X, y = table(200, 4)
    X.insert(0, "id", np.arange(200))
    with pytest.warns(ms.ModselWarning, match="numbered by column 'id'"):
        nested, auto = kind().fit(X, y), kind("auto").fit(X, y)
    assert nested.variable_weights_["id"] > 0.95
    assert any("order of the columns" in note for note in nested.summary().notes)
    assert "id" not in nested.summary().finding.replace(",", " ").split()
    assert list(auto.summary().tables["Variables"]["variable"]).index("id") >= 5
    assert "id" not in auto.summary().finding.split()


def test_a_finding_claims_no_more_than_the_weights_show():
    X, y = table(200, 4)
    assert "x3" not in ms.SmoothedAveraging("auto", "bic", keep=["x3"]).fit(X, y).summary().finding
    finding = ms.MallowsAveraging("auto").fit(X, y).summary().finding
    assert "depend most on x0" in finding and "weight" not in finding


@every_average
def test_every_view_and_interval_works(kind):
    X, y = table(60, 4)
    model = kind("auto").fit(X, y)
    for plot in kind._views.plots:
        ax = model.plot(plot)
        assert ax.has_data()
        pyplot.close(ax.figure)
    lower, upper = model.predict_interval(X).T
    assert np.mean((lower <= y) & (y <= upper)) >= 0.9
    assert model.explore().error is None


def test_the_paths_are_scikit_learns():
    X, y, _ = ms.datasets.make_sparse(50, 8, 3, rho=0.5, random_state=0)
    design = read_design(X, y)
    Z = (design.X - design.X.mean(axis=0)) / design.X.std(axis=0)
    fits, _ = path_candidates(design, make_pool(design.terms))
    largest = np.abs((y - y.mean()) @ Z).max() / 50
    lassos = [fit for fit in fits if fit.penalty == "lasso"]
    for fit, share in zip(lassos, np.geomspace(1, 1e-3, 13)[1:], strict=True):
        theirs = Lasso(largest * share, tol=1e-12, max_iter=10**5).fit(Z, y).predict(Z)
        np.testing.assert_allclose(fit.linear(design.X), theirs, atol=1e-7)

    ridges, _, freedom = ridge_candidates(design, make_pool(design.terms))
    squares = np.linalg.svd(Z, compute_uv=False) ** 2
    for fit, df in zip(ridges[1:-1], freedom[1:-1], strict=True):
        alpha = brentq(
            lambda a, df=df: 1 + (squares / (squares + a)).sum() - df, 0, 1e9, xtol=1e-12
        )
        np.testing.assert_allclose(
            fit.linear(design.X), Ridge(alpha).fit(Z, y).predict(Z), atol=1e-7
        )


@pytest.mark.parametrize("p", [8, 60])
def test_mcp_is_the_lasso_weighted_by_its_slope_at_the_lasso(p):
    rng = np.random.default_rng(0)
    R = rng.normal(size=(30, p)) / np.sqrt(30)
    z = R[:, :3] @ [12, -6, 3] + rng.normal(size=30)
    lambdas = np.abs(z @ R).max() * np.geomspace(0.9, 0.005, 10)
    for lam, lasso, mcp in zip(lambdas, *lasso_and_mcp(R, z, lambdas), strict=True):
        slope = np.maximum(lam - np.abs(lasso) / 3, 0)
        pull = (z - R @ mcp) @ R
        used = mcp != 0
        np.testing.assert_allclose(pull[used], (slope * np.sign(mcp))[used], atol=1e-9)
        assert used.any() and (np.abs(pull) <= slope + 1e-9).all()


def test_no_held_out_prediction_has_seen_its_fold():
    X, y = table(60, 6)
    design = read_design(X, y)
    _, test = design.rows.folds(10, make_generator(0))[0]
    moved = y.copy()
    moved.iloc[test] += 100 * X["x3"].iloc[test]
    pool = make_pool(design.terms)
    before, after = (v.to_numpy() - path_candidates(read_design(X, v), pool)[1] for v in (y, moved))
    np.testing.assert_allclose(before[:, test], after[:, test], atol=1e-9)


def test_the_jackknife_leans_on_ridge_for_many_small_effects_and_not_for_a_few_large():
    def ridge_share(coef, seed):
        rng = np.random.default_rng(seed)
        X = rng.normal(size=(100, 40))
        model = ms.JackknifeAveraging("auto").fit(X, X @ coef + rng.normal(size=100))
        return model.weights_ @ [name.startswith("ridge") for name in model.candidates_]

    assert np.mean([ridge_share(np.r_[2, -2, np.zeros(38)], seed) for seed in range(10)]) < 0.2
    assert np.mean([ridge_share(np.full(40, 0.25), seed) for seed in range(10)]) > 0.4


def test_mallows_weighs_all_subsets_if_few_and_else_a_ridge_path():
    X, y = table(80, 4)
    np.testing.assert_allclose(
        *(ms.MallowsAveraging(c).fit(X, y).weights_ for c in ("auto", "all"))
    )
    X, y = table(80, 20)
    model = ms.MallowsAveraging("auto").fit(X, y)
    assert model.sigma2_ == pytest.approx(ms.MallowsAveraging().fit(X, y).sigma2_)
    assert len(model.weights_) == 13 and model.criterion_ <= model.scores_.min()


@pytest.mark.parametrize("candidates", ["nested", "all", "auto"])
@pytest.mark.parametrize("level", ["a lone one", "zlone"])
def test_a_level_of_one_row_does_not_spoil_the_jackknife(candidates, level):
    X, y = table(80, 3)
    X = X[["town", "x0", "x1", "x2"]].replace({"a": "b2"})
    X.loc[17, "town"] = level
    with pytest.warns(ms.CandidateWarning, match=f"level '{level}' of column 'town'"):
        model = ms.JackknifeAveraging(candidates).fit(X, y)
    assert model.score(X, y) > ms.MallowsAveraging().fit(X, y).score(X, y) - 0.05


@pytest.mark.parametrize("level", ["a lone one", "zlone"])
def test_a_lone_level_is_predicted_by_the_mean_effect_of_the_others(level):
    X, y = table(40, 2)
    X = X[["town", "x0"]].replace({"a": "b2"})
    X.loc[17, "town"] = level
    design = read_design(X, y)
    error = LeastSquares(design, by_row=True).fit([(0, 1)]).held_out_errors()[0, 17]
    rest = X.drop(17)
    fit = ms.MallowsAveraging([["town", "x0"]]).fit(rest, y.drop(17))
    assert error == pytest.approx(y[17] - fit.predict(rest.assign(x0=X["x0"][17])).mean())
    with pytest.warns(ms.CandidateWarning, match="Only one row"):
        assert ms.SubsetSelector("nested", "loo").fit(X, y).selected_ == ["town", "x0"]
