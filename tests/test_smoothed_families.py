"""Smoothed averaging with families, formulas, weights and offsets, against MuMIn and plain loops."""

import json
import pickle
from itertools import combinations, product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.special import expit, softmax

import modsel as ms
from modsel.averaging import likelihoods, smoothing
from modsel.core.notices import ConvergenceWarning, NoiseWarning, quietly

CASES = json.loads((Path(__file__).parent / "reference/families.json").read_text())


def close(found, wanted, tolerance=1e-6):
    np.testing.assert_allclose(found, wanted, rtol=0, atol=tolerance)


def in_r(label):
    """Write a term or a column as a set of the factors that R names."""
    plain = label.replace("[T.", "").replace("]", "").replace("(Intercept)", "Intercept")
    return frozenset(plain.split(":"))


def assert_matches(found, wanted):
    found = {in_r(label): value for label, value in found.items()}
    assert len(found) == len(wanted)
    close([found[in_r(label)] for label in wanted], list(wanted.values()))


@pytest.mark.parametrize("candidates", ["all", "auto", "listed"])
@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['family']}-{case['criterion']}")
def test_every_figure_of_mumin(case, candidates):
    frame = pd.DataFrame(case["data"])
    if candidates == "listed":
        candidates = [[t.replace("g:x1", "x1:g") for t in m["terms"]] for m in case["models"]]
    model = ms.SmoothedAveraging(
        candidates, case["criterion"], family=case["family"], formula=case["formula"]
    ).fit(frame, sample_weight=case["sample_weight"], offset=case["offset"])
    table = model.model_table()
    wanted = pd.DataFrame(case["models"])
    assert [set(map(in_r, t)) for t in table["terms"]] == [
        set(map(in_r, t)) for t in wanted["terms"]
    ]
    columns = ["df", "loglik", "delta", "weight"]
    close(table[columns], wanted[columns])
    assert_matches(model.variable_weights_, case["term_weights"])
    assert_matches(model.coef_table()["coefficient"], case["coefficient"])
    assert_matches(model.coef_table()["std_error"], case["std_error"])
    conditional = model.coef_table("conditional")
    assert_matches(conditional["coefficient"], case["conditional"])
    assert_matches(conditional["std_error"], case["conditional_std_error"])
    if case["family"] == "binomial":
        close(model.predict_proba(frame)[:, 1], case["fitted_mean"])
    else:
        close(model.predict(frame, offset=case["offset"]), case["fitted_mean"])
    df, n = table["df"], len(frame)
    charge = {"aic": 2 * df, "aicc": 2 * df * n / (n - df - 1), "bic": df * np.log(n)}
    close(table["criterion"], charge[case["criterion"]] - 2 * table["loglik"])


def test_birth_weight_as_in_mumin():
    model = ms.SmoothedAveraging("all", "aicc", family="binomial")
    model.fit(*ms.datasets.load_birthweight())
    close(model.model_table()["criterion"].iloc[0], 218.8, 0.05)
    close(model.variable_weights_[["ht", "lwt", "smoke", "race"]], [0.91, 0.88, 0.84, 0.82], 0.005)


def test_ships_as_in_mumin():
    X, y = ms.datasets.load_ships()
    ships = X.assign(y=y).query("service > 0")
    model = ms.SmoothedAveraging("all", family="poisson", formula="y ~ type + C(year) + C(period)")
    best = model.fit(ships, offset=np.log(ships["service"])).model_table().iloc[0]
    close(best["criterion"], 154.6, 0.05)
    close(best["weight"], 0.987, 0.0005)


def overdispersed(n=150, p=3):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, p))
    return X, rng.poisson(np.exp(1.5 + 0.4 * X[:, 0]) * rng.gamma(2, 0.5, n))


@pytest.mark.parametrize("criterion", ["qaic", "qaicc", "qbic"])
def test_quasi_criteria_against_statsmodels(criterion):
    X, y = overdispersed()
    n = len(y)
    model = ms.SmoothedAveraging("all", criterion, family="poisson").fit(X, y)
    Z = sm.add_constant(X)
    full = sm.GLM(y, Z, sm.families.Poisson()).fit(tol=1e-13)
    dispersion = full.pearson_chi2 / full.df_resid
    scores = np.zeros(8)
    coefs, variances = np.zeros((2, 8, 4))
    for m, terms in enumerate(model.candidates_):
        used = [0, *(t + 1 for t in terms)]
        fit = sm.GLM(y, Z[:, used], sm.families.Poisson()).fit(tol=1e-13)
        K = len(used) + 1
        charge = {"qaic": 2 * K, "qaicc": 2 * K * n / (n - K - 1), "qbic": K * np.log(n)}
        scores[m] = charge[criterion] - 2 * fit.llf / dispersion
        coefs[m, used] = fit.params
        variances[m, used] = dispersion * fit.bse**2
    weights = softmax(-scores / 2)
    table = model.model_table().sort_index()
    close(model.dispersion_, dispersion)
    close(table["criterion"], scores, 1e-4)
    assert table["df"].tolist() == [len(terms) + 2 for terms in model.candidates_]
    errors = np.sqrt(weights @ (variances + (coefs - weights @ coefs) ** 2))
    close(model.coef_table()["std_error"], errors)


def test_overdispersion_and_separation_are_named():
    X, y = overdispersed()
    with pytest.warns(NoiseWarning, match='overdispersed.*criterion="qbic"'):
        ms.SmoothedAveraging("auto", "bic", family="poisson").fit(X, y)
    with pytest.warns(ConvergenceWarning, match="separat"):
        ms.SmoothedAveraging("auto", family="binomial").fit(X, X[:, 0] > 0)


@pytest.mark.parametrize(
    ("settings", "fields", "message"),
    [
        ({"criterion": "g", "family": "poisson"}, {}, "Gaussian family"),
        ({"criterion": "qaic"}, {}, "use 'aic'"),
        ({}, {"clusters": np.arange(150) // 3}, "clusters.*JackknifeAveraging"),
        ({"n_jobs": 0}, {}, "n_jobs"),
    ],
)
@pytest.mark.parametrize("candidates", ["nested", "auto"])
def test_refusals(candidates, settings, fields, message):
    with pytest.raises(ValueError, match=message):
        ms.SmoothedAveraging(candidates, **settings).fit(*overdispersed(), **fields)


@pytest.mark.parametrize(("n", "p", "message"), [(100, 21, "too many"), (50_000, 20, "minutes")])
def test_a_search_that_would_not_finish_is_refused(n, p, message):
    with pytest.raises(ValueError, match=message):
        ms.SmoothedAveraging("all", "qaic", family="poisson").fit(*overdispersed(n, p))


def test_batches_workers_and_a_short_list_change_nothing(monkeypatch):
    X, y = overdispersed(80, 7)

    def figures(n_jobs):
        model = ms.SmoothedAveraging("all", "qaic", family="poisson", n_jobs=n_jobs).fit(X, y)
        model = pickle.loads(pickle.dumps(model))
        tables = model.coef_table("conditional").to_numpy().ravel()
        return np.r_[model.weights_[:10], model.variable_weights_, model.predict(X), tables]

    whole = figures(1)
    monkeypatch.setattr(likelihoods, "MOST_IN_BATCH", 16)
    monkeypatch.setattr(smoothing, "MOST_LISTED_BLOCKS", 4)
    monkeypatch.setattr(smoothing, "N_BEST", 10)
    close(figures(1), whole, 1e-5)
    np.testing.assert_array_equal(figures(1), figures(2))


def test_a_column_with_no_weight_to_speak_of_keeps_its_conditional_average():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(1000, 2))
    y = rng.random(1000) < expit(2 * X[:, 0])
    model = ms.SmoothedAveraging([[0], [1]], family="binomial").fit(X, y)
    alone = sm.Logit(y, sm.add_constant(X[:, 1])).fit(disp=0)
    assert model.weights_[1] < 1e-50
    close(model.coef_table("conditional").iloc[2], [alone.params[1], alone.bse[1]])


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
@pytest.mark.parametrize("candidates", ["nested", "forward", "backward", "all", "auto"])
def test_every_candidate_holds_its_parents(candidates, family):
    frame = pd.DataFrame(CASES[0]["data"])
    model = ms.SmoothedAveraging(candidates, family=family, formula="y ~ x1 * x2 * x3")
    for terms in model.fit(frame).candidates_:
        assert all(part in terms for term in terms for part in term.split(":"))
    assert len(model.candidates_) == (19 if candidates in ("all", "auto") else 8)


def interactions(p, n=200):
    """Simulate a response that follows a product, and neither of its parents."""
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(n, p))).add_prefix("x")
    frame["y"] = 0.3 * frame["x0"] * frame["x1"] + 0.2 * frame["x2"] + rng.normal(size=n)
    return frame, f"y ~ ({' + '.join(frame.columns[:p])}) ** 2"


def count_with_pairs(p):
    return sum(2 ** len(list(combinations(range(sum(s)), 2))) for s in product([0, 1], repeat=p))


def test_branches_and_the_sampler_respect_parents(monkeypatch):
    frame, formula = interactions(4)
    listed = ms.SmoothedAveraging("all", "g", formula=formula).fit(frame)
    monkeypatch.setattr("modsel.averaging.enumeration.BRANCH_BLOCKS", 4)
    branched = ms.SmoothedAveraging("auto", "g", formula=formula).fit(frame)
    assert f"all {count_with_pairs(4)} possible" in branched.summary().finding
    close(branched.coef_table(), listed.coef_table(), 1e-9)
    close(branched.variable_weights_, listed.variable_weights_, 1e-9)

    monkeypatch.setattr(smoothing, "MOST_EXACT_COLUMNS", 2)
    monkeypatch.setattr(smoothing, "MOST_LISTED_BLOCKS", 2)
    sampled = ms.SmoothedAveraging("auto", "g", formula=formula).fit(frame)
    assert "a sample" in sampled.summary().finding
    close(sampled.variable_weights_, listed.variable_weights_, 4 * sampled.monte_carlo_error_)
    assert set(map(tuple, sampled.candidates_)) <= set(map(tuple, listed.candidates_))


@pytest.mark.parametrize("criterion", ["aicc", "g"])
def test_scaling_gaussian_weights_changes_nothing(criterion):
    X, y = overdispersed()
    weights = np.exp(X[:, 1])
    with quietly():
        small, large = (
            ms.SmoothedAveraging("auto", criterion).fit(X, y, sample_weight=weights * factor)
            for factor in (1, 1000)
        )
    close(small.weights_, large.weights_)
    close(small.coef_table(), large.coef_table())
    assert small.summary().finding == large.summary().finding
