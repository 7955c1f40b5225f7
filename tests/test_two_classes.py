"""The logistic loss as a scikit-learn classifier, and the warning of separated classes."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scikit import check_with_weights_as_in_r
from scipy.optimize import linprog
from scipy.special import expit
from sklearn.base import is_classifier, is_regressor
from sklearn.model_selection import cross_val_score

import modsel as ms
from modsel.regression.separation import are_separated


def overlapping(n=120, p=4, seed=0):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.normal(size=(n, p))).add_prefix("x")
    return X, X["x0"] + X["x1"] + rng.logistic(size=n) > 0


def separated(kind):
    X, y = overlapping()
    X["ward"] = np.resize(["east", "north", "south", "west"], len(X))
    if kind == "complete":
        return X, X["x2"] > 0.3, "by column 'x2'\\."
    if kind == "tied":
        X["x2"] = X["x2"].round()
        return X, (X["x2"] > 0) | ((X["x2"] == 0) & y), "by column 'x2' \\(but for \\d+ tied rows"
    if kind == "combination":
        return X, X["x2"] > X["x3"], "by a combination of columns 'x2' and 'x3'\\."
    return X, y | (X["ward"] == kind), f"by the level '{kind}' of column 'ward' \\(30 rows\\)\\."


@pytest.mark.filterwarnings("ignore")
def test_scikit_learn_checks_of_a_classifier():
    check_with_weights_as_in_r(ms.PenalizedSelector(loss="logistic", cv=3))


@pytest.mark.parametrize("loss", ["squared", "lad", "sqrt", "logistic"])
def test_only_the_logistic_loss_classifies(loss):
    model = ms.PenalizedSelector(loss=loss)
    logistic = loss == "logistic"
    assert is_classifier(model) == hasattr(model, "decision_function") == logistic
    assert is_regressor(model) != logistic


def test_area_under_the_curve_on_sorted_text_classes():
    X, y = overlapping()
    order = np.argsort(y.to_numpy())  # folds that were not stratified would hold one class
    X, labels = X.iloc[order], np.where(y, "yes", "no")[order]
    model = ms.PenalizedSelector(loss="logistic")
    assert cross_val_score(model, X, labels, scoring="roc_auc").mean() > 0.6
    assert expit(model.fit(X, labels).decision_function(X)) == pytest.approx(
        model.predict_proba(X)[:, 1]
    )


@pytest.mark.filterwarnings("ignore:The classes are all but|The solver did not")
@pytest.mark.parametrize("kind", ["complete", "tied", "combination", "east", "south"])
@pytest.mark.parametrize(
    "fit",
    [
        *(
            ms.PenalizedSelector("lasso", "logistic", a).fit
            for a in ("cv", "cv1se", "bic", 0.05, 9)
        ),
        ms.PenalizedSelector("mcp", "logistic").fit,
        ms.ModelConfidenceBounds("lasso", n_bootstrap=2, random_state=0).fit,
        ms.ModelConfidenceBounds("stepwise", n_bootstrap=2, random_state=0).fit,
        lambda X, y: ms.penalized_path(X, y, [0.05], loss="logistic"),
    ],
)
def test_separation_is_named(kind, fit):
    X, y, cause = separated(kind)
    with pytest.warns(ms.ConvergenceWarning, match=cause):
        fit(X, y)


def draws_no_warning(model, X, y):
    with warnings.catch_warnings(record=True, action="always") as caught:
        model.fit(X, y)
    return not caught


@pytest.mark.parametrize(("n", "p"), [(120, 4), (100, 40), (60, 45), (50, 300)])
def test_many_columns_alone_draw_no_warning(n, p):
    for seed in range(5):
        X, y = overlapping(n, p, seed)
        assert draws_no_warning(ms.PenalizedSelector(loss="logistic", cv=3), X, y)


def test_a_wide_table_warns_of_a_leak_and_not_of_rare_dummies():
    X, y = overlapping(60, 200)
    model = ms.PenalizedSelector(loss="logistic", alpha=0.1)
    assert draws_no_warning(model, X > 1.5, y)
    with pytest.warns(ms.ConvergenceWarning, match="by column 'leak'"):
        model.fit(X.assign(leak=y + 0.01 * X["x5"]), y)


@pytest.mark.parametrize("intercept", [True, False])
def test_separation_equals_a_linear_programme(intercept):
    answers = []
    for seed in range(60):
        X, y = (part.to_numpy() for part in overlapping(12, 3, seed))
        X = X.round(seed % 2)
        signed = np.c_[X, np.full(12, intercept)] * (2 * y - 1)[:, None]
        best = linprog(-signed.sum(axis=0), -signed, np.zeros(12), bounds=(-1, 1))
        answers.append(are_separated(X, y, intercept))
        assert answers[-1] == (best.fun < -1e-9)
    assert 0 < np.mean(answers) < 1
