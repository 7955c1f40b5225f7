"""Neither the names of a factor's levels nor their number decide a penalised fit or a bound."""

import numpy as np
import pandas as pd
import pytest
from sklearn.feature_selection import SelectKBest, f_regression
from sklearn.linear_model import Lasso
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from test_penalized import SETTINGS

import modsel as ms
from modsel.inference.bounds import SELECTORS

RENAMED = {"control": "zcontrol", "low": "a_low", "f": "w"}


def trial(binary=False):
    """Simulated: four arms of equal size, a factor of two levels, and a response with ties."""
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(120, 2)), columns=["age", "noise"])
    X.insert(1, "arm", rng.permutation(np.resize(["control", "high", "low", "mid"], 120)))
    X["sex"] = rng.choice(["f", "m"], 120)
    mean = X["age"] + 1.5 * (X["arm"] != "control") + 0.5 * (X["sex"] == "m") - 1
    y = mean + rng.logistic(size=120) > 0 if binary else (mean + rng.normal(size=120)).round()
    return X, X.replace(RENAMED), y


def with_factor(seed, effects, n=200):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.normal(size=(n, 4)))
    codes = rng.permutation(np.arange(n) % len(effects))
    X["site"] = pd.Categorical(codes)
    return X, X[0] + np.asarray(effects)[codes] + rng.normal(size=n)


@pytest.mark.parametrize(("penalty", "loss"), SETTINGS)
@pytest.mark.parametrize(
    "settings", [{}, {"fit_intercept": False, "alpha": "bic"}, {"keep": ["arm"], "alpha": 0.05}]
)
def test_a_fit_ignores_the_names(penalty, loss, settings):
    X, renamed, y = trial(loss == "logistic")
    first, second = (
        ms.PenalizedSelector(penalty, loss, **settings).fit(x, y) for x in (X, renamed)
    )
    answer = "decision_function" if loss == "logistic" else "predict"
    assert first.selected_ == second.selected_
    assert first.path_.equals(second.path_)
    assert getattr(first, answer)(X) == pytest.approx(getattr(second, answer)(renamed), abs=1e-12)


@pytest.mark.parametrize(("penalty", "loss"), SETTINGS)
@pytest.mark.parametrize("standardize", [True, False])
def test_a_path_ignores_the_names(penalty, loss, standardize):
    *tables, y = trial(loss == "logistic")
    fits = []
    for X in tables:
        intercepts, coefs = ms.penalized_path(
            X, y, [0.1, 0.02], penalty, loss, weights=[1, 2, 1, 1], standardize=standardize
        )
        dummies = [pd.get_dummies(X[name], drop_first=True) for name in ("arm", "sex")]
        columns = np.c_[X["age"], dummies[0], X["noise"], dummies[1]]
        fits.append(intercepts + columns @ coefs.T)
    np.testing.assert_allclose(*fits, atol=1e-12)


@pytest.mark.parametrize("intercept", [True, False])
def test_the_coefficients_are_those_of_a_lasso_on_every_level(intercept):
    X, _, y = trial()
    X = X[["age", "arm"]]
    model = ms.PenalizedSelector(alpha=0.05, fit_intercept=intercept).fit(X, y)
    every = pd.get_dummies(X).astype(float)
    Z = every / (every.std(ddof=0) if intercept else np.sqrt((every**2).mean()))
    plain = Lasso(0.05, fit_intercept=intercept, tol=1e-12, max_iter=10**5).fit(Z, y)
    usual = pd.get_dummies(X, drop_first=intercept).astype(float)
    assert model.coef_names_ == [name.replace("_", "[") + "]" * ("_" in name) for name in usual]
    assert model.intercept_ + usual.to_numpy() @ model.coef_ == pytest.approx(plain.predict(Z))


@pytest.mark.filterwarnings("ignore::modsel.NoiseWarning")  # a missing intercept can draw it
@pytest.mark.parametrize(
    "selector", [*SELECTORS, Lasso(0.1), SelectKBest(f_regression, k=2), ms.SubsetSelector()]
)
@pytest.mark.parametrize(
    "settings", [{"bootstrap": "modified"}, {"bootstrap": "pairs"}, {"fit_intercept": False}]
)
def test_bounds_ignore_the_names(selector, settings):
    *tables, y = trial()
    model = ms.ModelConfidenceBounds(selector, 0.8, 6, random_state=0, **settings)
    first, second = ((model.fit(X, y).models_, model.hidden_effects_) for X in tables)
    assert (first[0] == second[0]).all() and first[1].equals(second[1])


@pytest.mark.parametrize(("penalty", "loss"), [("lasso", "squared"), ("adaptive", "lad")])
def test_a_factor_is_selected_for_its_effect_and_not_its_levels(penalty, loss):
    def share(effects, runs):
        model = ms.PenalizedSelector(penalty, loss, cv=5)
        return np.mean([model.fit(*with_factor(s, effects)).get_support()[4] for s in range(runs)])

    assert share(np.zeros(40), 20) <= 0.25
    assert share(np.linspace(-1.5, 1.5, 40), 5) == share(np.r_[4, np.zeros(39)], 5) == 1


def test_outliers_do_not_cost_lad_a_real_factor():
    X, y = with_factor(0, [0, 0, 1, 1, 2])
    y[:4] += 1000
    assert "site" in ms.PenalizedSelector(loss="lad").fit(X, y).selected_


def test_a_factor_that_is_left_out_is_named_and_can_be_kept():
    X, y = with_factor(0, np.zeros(40))
    assert (
        "leaves out column 'site'" in ms.PenalizedSelector(alpha=0.05).fit(X, y).summary().notes[0]
    )
    assert ms.PenalizedSelector(alpha=0.05, keep=["site"]).fit(X, y).coef_[4:].all()


def test_two_copies_of_a_real_factor_do_not_remove_each_other():
    X, y = with_factor(0, [0, 0, 1, 1, 2])
    X["copy"] = X["site"]
    for penalty in ("lasso", "mcp"):
        assert {"site", "copy"} & set(ms.PenalizedSelector(penalty).fit(X, y).selected_)


@pytest.mark.parametrize(
    ("selector", "bootstrap"),
    [("lasso", "auto"), ("lasso", "pairs"), (make_pipeline(StandardScaler(), Lasso(0.08)), "auto")],
)
def test_only_a_real_factor_is_needed(selector, bootstrap):
    model = ms.ModelConfidenceBounds(selector, 0.95, 20, bootstrap, random_state=0)
    assert sum("site" in model.fit(*with_factor(s, np.zeros(40))).lower_ for s in range(8)) <= 1
    assert "site" in model.fit(*with_factor(0, np.linspace(-2, 2, 40))).lower_
