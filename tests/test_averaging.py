"""The three averaging estimators."""

import warnings

import numpy as np
import pandas as pd
import pytest
from oracles.averaging import grid_minimum, optimality_gap, refit_errors, residuals_and_ranks
from sklearn.compose import make_column_transformer
from sklearn.cross_decomposition import PLSRegression
from sklearn.linear_model import LinearRegression, LogisticRegression, Ridge
from sklearn.model_selection import LeaveOneOut, cross_val_predict
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, SplineTransformer

import modsel as ms
from modsel.averaging.holdout import split_errors

AVERAGES = [ms.MallowsAveraging, ms.JackknifeAveraging, ms.SmoothedAveraging]


def simulate(n=40, p=5, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, p))
    return X, 1 + X @ (1 / np.arange(1, p + 1)) + rng.normal(size=n)


@pytest.mark.parametrize("case", ["nested", "non_nested"])
def test_reference(reference, case):
    data = reference("averaging")
    X, y, expected = data["X"], data["y"], data[case]
    for candidates in [expected["candidates"]] + ["nested"] * (case == "nested"):
        for name, make in (("mallows", ms.MallowsAveraging), ("jackknife", ms.JackknifeAveraging)):
            model = make(candidates).fit(X, y)
            for attribute, value in expected[name].items():
                assert getattr(model, f"{attribute}_") == pytest.approx(value, abs=1e-6)
        for criterion in ("aic", "bic"):
            weights = ms.SmoothedAveraging(candidates, criterion).fit(X, y).weights_
            assert weights == pytest.approx(expected[f"smoothed_{criterion}"], abs=1e-9)


@pytest.mark.parametrize("candidates", ["nested", "all", "forward", "backward"])
@pytest.mark.parametrize("n", [12, 60])
def test_weights_are_optimal_also_with_more_candidates_than_rows(candidates, n):
    X, y = simulate(n, 6)
    mallows = ms.MallowsAveraging(candidates).fit(X, y)
    residuals, ranks = residuals_and_ranks(X, y, mallows.candidates_)
    assert mallows.sigma2_ == pytest.approx(residuals[-1] @ residuals[-1] / (n - 7))
    assert optimality_gap(residuals, 2 * mallows.sigma2_ * ranks, mallows.weights_) < 1e-9
    assert y - mallows.predict(X) == pytest.approx(mallows.weights_ @ residuals)

    jackknife = ms.JackknifeAveraging(candidates).fit(X, y)
    errors = np.array([refit_errors(X, y, model) for model in jackknife.candidates_])
    assert optimality_gap(errors, np.zeros(len(errors)), jackknife.weights_) < 1e-9
    assert jackknife.criterion_ == pytest.approx(np.mean((jackknife.weights_ @ errors) ** 2))


@pytest.mark.parametrize("candidates", ["nested", "all"])
@pytest.mark.parametrize("grid", [1, 2, 4])
def test_grid_weights_equal_enumeration(candidates, grid):
    X, y = simulate(20, 4)
    mallows = ms.MallowsAveraging(candidates, sigma2=1.5, grid=grid).fit(X, y)
    residuals, ranks = residuals_and_ranks(X, y, mallows.candidates_)
    assert mallows.criterion_ == pytest.approx(grid_minimum(residuals, 3.0 * ranks, grid))

    jackknife = ms.JackknifeAveraging(candidates, grid=grid).fit(X, y)
    errors = np.array([refit_errors(X, y, model) for model in jackknife.candidates_])
    assert 20 * jackknife.criterion_ == pytest.approx(grid_minimum(errors, 0 * ranks, grid))


@pytest.mark.parametrize("make", AVERAGES)
@pytest.mark.parametrize("candidates", ["nested", "all", "forward", "backward"])
def test_duplicate_and_constant_columns_change_nothing(make, candidates):
    X, y = simulate()
    padded = np.c_[X[:, :2], 3 * X[:, 0], np.full(40, 0.1), X[:, 2:]]
    plain, model = make(candidates).fit(X, y), make(candidates).fit(padded, y)
    assert model.predict(padded) == pytest.approx(plain.predict(X))
    assert model.criterion_ == pytest.approx(plain.criterion_)
    assert model.coef_[2:4].tolist() == [0, 0]


@pytest.mark.parametrize("make", AVERAGES)
@pytest.mark.parametrize("candidates", ["nested", "all"])
def test_perfect_fit(make, candidates):
    X, _ = simulate()
    model = make(candidates).fit(X, 2 + X[:, 0] - 3 * X[:, 1])
    assert model.coef_ == pytest.approx([1, -3, 0, 0, 0], abs=1e-9)
    assert model.intercept_ == pytest.approx(2)
    assert model.candidates_[model.weights_.argmax()] == [0, 1]


@pytest.mark.parametrize("make", AVERAGES)
@pytest.mark.parametrize("level", [0.0, 0.1, 1e8])
def test_constant_response(make, level):
    X, _ = simulate()
    model = make("all").fit(X, np.full(40, level))
    assert model.predict(X) == pytest.approx(level) and model.weights_.argmax() == 0


def test_a_dummy_of_one_row_is_named_and_its_candidates_compete():
    X, y = simulate()
    X[:, 3] = np.arange(40) == 5
    with pytest.warns(ms.CandidateWarning, match="Only one row has the value 1 of column 3"):
        model = ms.JackknifeAveraging(keep=[3]).fit(X, y)
    assert np.isfinite(model.scores_).all() and "Only one row" in str(model.summary())
    with pytest.raises(ValueError, match="Every candidate has too many parameters for 4 rows"):
        ms.JackknifeAveraging(keep=[0, 1, 2]).fit(X[:4], y[:4])


@pytest.mark.parametrize("make", AVERAGES)
def test_more_columns_than_rows_warns(make):
    X, y = simulate(15, 30)
    with pytest.warns(ms.CandidateWarning):
        model = make().fit(X, y)
    assert model.weights_.sum() == pytest.approx(1) and np.isfinite(model.coef_).all()
    assert model.weights_[14:].sum() == 0


@pytest.mark.parametrize("make", AVERAGES)
def test_oversized_searches_name_the_alternative(make):
    X, y = simulate(30, 40)
    for candidates in ("all", "backward"):
        with pytest.raises(ValueError, match='candidates="forward"'):
            make(candidates).fit(X, y)


def test_jackknife_refuses_what_it_cannot_hold_or_refit():
    with pytest.raises(ValueError, match="MallowsAveraging"):
        ms.JackknifeAveraging("all").fit(*simulate(5_000, 16))
    with pytest.raises(ValueError, match="refits.*Ridge"):
        ms.JackknifeAveraging([KNeighborsRegressor()]).fit(*simulate(200_000, 1))


def test_text_variables_groups_and_keep():
    X, y = simulate(60, 3)
    table = pd.DataFrame(X, columns=list("abc")).assign(town=["x", "y", "z"] * 20)
    model = ms.MallowsAveraging(groups=[0, 0, 1, 2], keep=["c"]).fit(table, y)
    assert model.candidates_ == [["c"], ["a", "b", "c"], ["a", "b", "c", "town"]]
    assert model.coef_names_ == ["a", "b", "c", "town[y]", "town[z]"]
    dummies = pd.get_dummies(table, drop_first=True)
    same = ms.MallowsAveraging([[2], [0, 1, 2], [0, 1, 2, 3, 4]]).fit(dummies, y)
    assert model.coef_ == pytest.approx(same.coef_)
    assert model.variable_weights_["a"] == pytest.approx(model.weights_[1:].sum())


@pytest.mark.parametrize(
    "regressor",
    [
        LinearRegression(),
        LinearRegression(fit_intercept=False),
        LinearRegression(positive=True),
        Ridge(3.0),
        Ridge(3.0, fit_intercept=False),
        KNeighborsRegressor(3),
        make_pipeline(SplineTransformer(n_knots=3), Ridge()),
    ],
)
def test_regressor_errors_equal_scikit_learns(regressor):
    X, y = simulate(25, 3)
    model = ms.JackknifeAveraging([regressor]).fit(X, y)
    expected = np.mean((y - cross_val_predict(regressor, X, y, cv=LeaveOneOut())) ** 2)
    assert model.criterion_ == pytest.approx(expected)
    assert not hasattr(regressor, "n_features_in_")


def test_mixed_candidates_predict_their_weighted_mean():
    X, y = simulate(60, 2)
    y += 2 * np.abs(X[:, 0])
    regressors = [Ridge(), KNeighborsRegressor(3)]
    model = ms.JackknifeAveraging([[0, 1], *regressors], n_jobs=2).fit(X, y)
    parts = [r.fit(X, y).predict(X) for r in (LinearRegression(), *regressors)]
    assert 0 < model.weights_[2] < 1 and not hasattr(model, "coef_")
    assert model.predict(X) == pytest.approx(model.weights_ @ parts)
    assert "KNeighborsRegressor" in str(model.summary())
    assert model.explore().error is None


def test_linear_regressors_give_coefficients():
    X, y = simulate()
    model = ms.JackknifeAveraging([[0], Ridge(5.0)]).fit(X, y)
    small = np.r_[LinearRegression().fit(X[:, :1], y).coef_, np.zeros(4)]
    assert model.coef_ == pytest.approx(model.weights_ @ [small, Ridge(5.0).fit(X, y).coef_])


def test_a_pipeline_may_encode_text_itself():
    table = pd.DataFrame({"size": simulate(30, 1)[0][:, 0], "town": ["x", "y", "z"] * 10})
    y = simulate(30, 1)[1] + (table["town"] == "y")
    encoder = make_column_transformer((OneHotEncoder(), ["town"]), remainder="passthrough")
    pipeline = make_pipeline(encoder, Ridge())
    model = ms.JackknifeAveraging([pipeline]).fit(table, y)
    assert model.predict(table) == pytest.approx(pipeline.fit(table, y).predict(table))


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (ms.MallowsAveraging("nestd"), "Did you mean 'nested'"),
        (ms.MallowsAveraging([]), "candidates is empty"),
        (ms.MallowsAveraging([0, 1]), r"candidates\[0\] must be a list"),
        (ms.MallowsAveraging([[9]]), "names 9"),
        (ms.MallowsAveraging([Ridge()]), "JackknifeAveraging"),
        (ms.MallowsAveraging(keep=[0, 0, 1, 0, 0]), "0/1 mask"),
        (ms.JackknifeAveraging(Ridge()), "list of regressors"),
        (ms.JackknifeAveraging([KNeighborsRegressor(40)]), "fails when row 0 is left out"),
        (ms.MallowsAveraging(sigma2=-1), "sigma2"),
        (ms.MallowsAveraging(grid=0), "grid"),
        (ms.MallowsAveraging(groups=[0, 1]), "groups"),
        (ms.JackknifeAveraging(grid=0.1), "grid"),
        (ms.JackknifeAveraging([LogisticRegression()]), "takes regressors"),
        (ms.SmoothedAveraging(criterion="cp"), "criterion"),
    ],
)
def test_bad_arguments(model, message):
    with pytest.raises((ValueError, TypeError), match=message):
        model.fit(*simulate())


def test_a_regressor_is_scored_as_it_predicts():
    X, y = simulate(30, 2)

    class Exact(LinearRegression):
        """Has no closed form, being a subclass."""

    X[:, 0] *= 1e8
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ms.CandidateWarning)  # depends on scikit-learn's cut-off
        closed = ms.JackknifeAveraging([LinearRegression()]).fit(X, y)
    assert closed.criterion_ == pytest.approx(ms.JackknifeAveraging([Exact()]).fit(X, y).criterion_)


def test_coefficients_that_do_not_give_the_predictions_are_not_used():
    X, y = simulate(20, 3)
    model = ms.JackknifeAveraging([PLSRegression(2)]).fit(X + 3, y + 1e6)
    expected = PLSRegression(2).fit(X + 3, y + 1e6).predict(X + 3)
    assert model.predict(X + 3) == pytest.approx(expected, abs=1e-6)


def test_ridge_on_wide_data_in_large_units():
    X, y = simulate(20, 100)
    expected = np.mean((y - cross_val_predict(Ridge(), 1e4 * X, y, cv=LeaveOneOut())) ** 2)
    assert ms.JackknifeAveraging([Ridge()]).fit(1e4 * X, y).criterion_ == pytest.approx(expected)


def test_groups_by_label():
    X, y = simulate(30, 3)
    table = pd.DataFrame(X, columns=list("abc"))
    for groups in ({"c": 1, "b": 0, "a": 0}, pd.Series({"c": 1, "b": 0, "a": 0})):
        assert ms.MallowsAveraging(groups=groups).fit(table, y).candidates_[1] == ["a", "b"]


@pytest.mark.filterwarnings("ignore:The coefficients")
@pytest.mark.parametrize("seed", range(5))
def test_nested_list_with_a_rounded_total(seed):
    X, y = simulate(40, 2, seed)
    model = ms.MallowsAveraging([[1], [1, 2], [0, 1, 2]]).fit(np.c_[X.sum(1), X].round(7), y)
    assert model.weights_.sum() == pytest.approx(1)


def test_doubtful_fits_warn():
    with pytest.warns(ms.CandidateWarning, match="only 1 degree of freedom"):
        ms.MallowsAveraging().fit(*simulate(30, 28))
    X, y = simulate(60, 1)
    celsius = (15 + 5 * X).astype(np.float32)
    with pytest.warns(ms.CandidateWarning, match="columns 0 and 1 are huge"):
        ms.SmoothedAveraging().fit(np.c_[celsius, celsius + np.float32(273.15)], y)


def test_the_widget_outlives_a_rival_that_cannot_be_fitted():
    X, y = simulate()
    X[:, 4] = np.arange(40) < 2
    assert ms.MallowsAveraging(np.array([[0, 4], [1, 4]])).fit(X, y).explore().error is None


def test_mallows_criterion_is_unbiased_for_fixed_weights():
    X, mean = simulate(30, 4)
    rng, gaps = np.random.default_rng(1), []
    for _ in range(600):
        model = ms.MallowsAveraging([[0, 1]], sigma2=1.0).fit(X, mean + rng.normal(size=30))
        gaps.append(model.criterion_ - 30 - np.sum((model.predict(X) - mean) ** 2))
    assert abs(np.mean(gaps)) < 3 * np.std(gaps) / np.sqrt(600)


def test_first_row_of_hansen_and_racines_table_1():
    methods = ["AIC selection", "BIC selection", "CV selection", "Mallows", "Jackknife"]
    medians = split_errors(*ms.datasets.load_wages(), "nested", 100, 600, methods, 0).median()
    gaps = medians[:4] / medians["Jackknife"] - [1.10, 1.34, 1.07, 1.01]
    assert (gaps.abs() < [0.04, 0.1, 0.04, 0.04]).all()


def test_a_candidate_from_outside_scikit_learn_is_refused_clearly():
    class Homemade:
        def fit(self, X, y):
            return self

    X, y, _ = ms.datasets.make_sparse(20, 2, 1, random_state=0)
    with pytest.raises(TypeError, match="must inherit"):
        ms.JackknifeAveraging([Homemade()]).fit(X, y)
