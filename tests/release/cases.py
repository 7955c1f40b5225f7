"""The seeded calls whose results the record holds. Each case returns a dict of what it saw."""

import inspect
import io
from functools import partial

import numpy as np
import pandas as pd
from sklearn.linear_model import Lasso, Ridge
from sklearn.neighbors import KNeighborsRegressor

import modsel as ms

SEED = {"random_state": 0}
BOUNDS = {"n_bootstrap": 60, **SEED}
RANKS = {"n_splits": 40, **SEED}


def table():
    """Simulated: of eight correlated columns, a, b and d matter."""
    rng = np.random.default_rng(1)
    X = pd.DataFrame(rng.normal(size=(120, 8)) + rng.normal(size=(120, 1)), columns=[*"abcdefgh"])
    return X, (3 + 2 * X["a"] - X["b"] + 0.4 * X["d"] + rng.normal(size=120)).rename("outcome")


def array():
    return tuple(part.to_numpy() for part in table())


def with_factor():
    X, y = table()
    X["town"] = np.resize(["north", "south", "west"], len(X))
    return X, y + 1.5 * (X["town"] == "west")


def binary():
    X, y = table()
    noise = 2 * np.random.default_rng(2).logistic(size=len(y))
    return X, pd.Series(np.where(y + noise > 3, "yes", "no"))


def wide():
    rng = np.random.default_rng(3)
    X = rng.normal(size=(80, 150))
    return X, 3 * X[:, 4] - 3 * X[:, 70] + 2 * X[:, 149] + rng.normal(size=80)


def dated(values):
    return (pd.Series(values, pd.date_range("2001", periods=len(values)), name="level"),)


def noise(n=400):
    return np.random.default_rng(4).normal(size=n)


def steps():
    return dated(np.repeat([0.0, 3.0, 1.0, 4.0], 100) + noise())


def kinks():
    return (np.interp(np.arange(400), [0, 120, 260, 400], [0, 12, 2, 9]) + noise(),)


def spreads():
    return (np.repeat([1.0, 4.0, 1.0, 0.2], 100) * noise(),)


def steps_in_dependent_noise():
    errors = np.convolve(noise(), 0.6 ** np.arange(40))[:400]
    return (np.repeat([0.0, 6.0], 200) + errors,)


def multiscale():
    return dated(ms.timeseries.simulate_amar([1, 12], [0.3, 0.5], 1500, random_state=5))


class Exponential(ms.changepoints.Contrast):
    def cost(self, y):
        return 2 * len(y) * np.log(y.mean())


def waits():
    return (np.random.default_rng(6).exponential(np.repeat([1.0, 8.0], 50)),)


wages, diabetes = ms.datasets.load_wages, ms.datasets.load_diabetes
MIXED = [["a"], ["a", "b"], Ridge(5.0)]

FITS = {
    "mallows": (ms.MallowsAveraging(), wages),
    "mallows_all": (ms.MallowsAveraging("all", groups=2, keep=["a"]), table),
    "mallows_grid": (ms.MallowsAveraging("forward", 1.5, 4, fit_intercept=False), array),
    "jackknife": (ms.JackknifeAveraging(), wages),
    "jackknife_all": (ms.JackknifeAveraging("all"), table),
    "jackknife_factor": (ms.JackknifeAveraging("backward", 5), with_factor),
    "jackknife_ridge": (ms.JackknifeAveraging(MIXED), table),
    "jackknife_curved": (ms.JackknifeAveraging([["c"], KNeighborsRegressor(5)]), table),
    "smoothed": (ms.SmoothedAveraging(), table),
    "smoothed_aicc": (ms.SmoothedAveraging("all", "aicc"), table),
    "smoothed_bic": (ms.SmoothedAveraging("all", "bic"), diabetes),
    "subsets": (ms.SubsetSelector(), diabetes),
    "subsets_factor": (ms.SubsetSelector(keep=["h"]), with_factor),
    "subsets_stepwise": (ms.SubsetSelector("stepwise", "aic"), table),
    "subsets_listed": (ms.SubsetSelector([[0], [0, 1], [2, 3]], "cp"), array),
    **{
        f"subsets_{name}": (ms.SubsetSelector("all", name), table)
        for name in ("aicc", "cp", "gcv", "sp", "leeb", "loo")
    },
    **{
        f"subsets_{name}": (ms.SubsetSelector(name), table)
        for name in ("nested", "forward", "backward")
    },
    "penalized": (ms.PenalizedSelector(), diabetes),
    "penalized_wide": (ms.PenalizedSelector(alpha="cv1se"), wide),
    "penalized_factor": (ms.PenalizedSelector(alpha=0.1, keep=["h"]), with_factor),
    "penalized_adaptive": (ms.PenalizedSelector("adaptive", alpha="bic"), table),
    "penalized_scad": (ms.PenalizedSelector("scad"), table),
    "penalized_mcp": (ms.PenalizedSelector("mcp", cv=5), table),
    "penalized_lad": (ms.PenalizedSelector(loss="lad"), table),
    "penalized_sqrt": (ms.PenalizedSelector(loss="sqrt"), table),
    "penalized_logistic": (ms.PenalizedSelector(loss="logistic"), binary),
    "rbvs": (ms.RBVS(**SEED), wide),
    "rbvs_iterative": (ms.RBVS(iterative=True, exponent=0.5, **RANKS), wide),
    "rbvs_binary": (ms.RBVS(keep=["h"], **RANKS), binary),
    **{
        f"rbvs_{name}": (ms.RBVS(name, **RANKS), wide)
        for name in ("spearman", "kendall", "distance", "lasso", "mcp")
    },
    "stability": (ms.StabilitySelection(**RANKS), wide),
    "bootstrap_ranks": (ms.BootstrapRanks(**RANKS), wide),
    "screening": (ms.SureScreening(**SEED), wide),
    "screening_iterative": (ms.SureScreening(True, size=8, **SEED), wide),
    "bounds": (ms.ModelConfidenceBounds(**SEED), diabetes),
    **{
        f"bounds_{name}": (ms.ModelConfidenceBounds(name, **BOUNDS), table)
        for name in ("lasso", "scad", "mcp", "lad_lasso", "sqrt_lasso", "stepwise")
    },
    "bounds_wild": (ms.ModelConfidenceBounds("lasso", 0.8, bootstrap="wild", **BOUNDS), table),
    "bounds_pairs": (ms.ModelConfidenceBounds(bootstrap="pairs", keep=["h"], **BOUNDS), table),
    "bounds_binary": (ms.ModelConfidenceBounds("lasso", search="ranking", **BOUNDS), binary),
    "bounds_scikit_learn": (ms.ModelConfidenceBounds(Lasso(0.2), **BOUNDS), array),
    "bounds_subsets": (ms.ModelConfidenceBounds(ms.SubsetSelector(), **BOUNDS), table),
    "f_test": (ms.FTestConfidenceSet(), diabetes),
    "f_test_factor": (ms.FTestConfidenceSet(0.8, keep=["h"]), with_factor),
    "prediction": (ms.PostSelectionRegressor(), wages),
    "prediction_leeb": (ms.PostSelectionRegressor("nested"), table),
    "prediction_wide": (ms.PostSelectionRegressor("forward", criterion="gcv", cv=5), wide),
    "not": (ms.NOT(), steps),
    "not_random": (ms.NOT(intervals="random", n_intervals=500, **SEED), steps),
    "not_threshold": (ms.NOT(threshold=6.0, noise="iid", min_segment=5), steps),
    "not_dependent": (ms.NOT(), steps_in_dependent_noise),
    "not_robust_mean": (ms.NOT("robust_mean"), steps),
    "not_meanvar": (ms.NOT("meanvar"), spreads),
    **{f"not_{name}": (ms.NOT(name), kinks) for name in ("slope", "line", "quadratic")},
    "not_own_contrast": (ms.NOT(Exponential()), waits),
    "binary_segmentation": (ms.BinarySegmentation(), steps),
    "wild_binary_segmentation": (ms.WildBinarySegmentation(), steps),
    "significant_intervals": (ms.SignificantIntervals(), steps),
    "significant_intervals_trend": (ms.SignificantIntervals(1, 0.95), kinks),
    "amar": (ms.AMAR(), multiscale),
    "amar_threshold": (ms.AMAR(30, threshold=0.1, center=False), multiscale),
    "amar_given_scales": (ms.AMAR(scales=[1, 12]), multiscale),
}

# How to call each method that answers a question. `new` is the first argument of `fit`, cut short.
QUESTIONS = {
    "predict": lambda model, new: model.predict(new),
    "predict_proba": lambda model, new: model.predict_proba(new),
    "predict_interval": lambda model, new: model.predict_interval(new, 0.9),
    "predict_distribution": lambda model, new: model.predict_distribution(new).std(),
    "prob_exceeds": lambda model, new: model.prob_exceeds(new, 1.5),
    "guarantee": lambda model, _: model.guarantee().tables["Bounds"].drop(columns="statement"),
    "transform": lambda model, new: model.transform(new),
    "get_support": lambda model, _: model.get_support(),
    "conf_int": lambda model, _: model.conf_int(),
    "bounds": lambda model, _: [model.bounds(0.7, side) for side in ("both", "lower", "upper")],
    "contains": lambda model, _: model.contains([0, 1, 3]),
    "at": lambda model, _: [model.at(n_changepoints=1), model.at(threshold=5.0)],
    "forecast": lambda model, _: model.forecast(3),
    "forecast_interval": lambda model, _: model.forecast_interval(3),
    "simulate": lambda model, _: model.simulate(5, random_state=0),
}


def fitted_attributes(model):
    names = (name for name in dir(model) if name.endswith("_") and not name.startswith("_"))
    return {name: getattr(model, name) for name in names if hasattr(model, name)}


def fit_and_ask(estimator, make_data):
    data = make_data()
    model = estimator.fit(*data)
    seen, new = fitted_attributes(model), data[0][: 5 if len(data) == 2 else 200]
    for name, ask in QUESTIONS.items():
        if hasattr(model, name):
            try:
                seen[f"{name}()"] = ask(model, new)
            except ValueError:
                continue  # a refusal is no promise
    return seen


def trades():
    rng = np.random.default_rng(7)
    seconds = np.sort(rng.uniform(9.5 * 3600, 16 * 3600, 3000))
    prices = (50 + np.cumsum(rng.normal(0, 0.01, 3000))).round(2)
    prices[1000] = 80.0
    return pd.Series(prices, pd.Timestamp("2020-03-02") + pd.to_timedelta(seconds.round(3), "s"))


def backtest():
    days = pd.bdate_range("2020", periods=40).to_numpy()
    times = (days[:, None] + np.arange(600, 960, 10).astype("timedelta64[m]")).ravel()
    returns = ms.timeseries.simulate_amar([1, 6], [0.3, -0.5], len(times), 1e-3, random_state=8)
    result = ms.timeseries.backtest(pd.Series(100 * np.exp(returns.cumsum()), times), 12, 20)
    return {"result": result, "scores": result.scores}


def read_table():
    text = "Prices\n\ndate;town;price\n31.01.2020;Köln;1.234,5\n29.02.2020;Bonn;\n31.03.2020;Ulm;7,25\n"
    return ms.read_table(io.BytesIO(text.encode()))


def from_the_cache(fetch):
    """Sum up a downloaded data set, whose values must stay out of the repository."""
    found = fetch()
    parts = [pd.DataFrame(part) for part in (found if isinstance(found, tuple) else [found])]
    return [[part.shape, float(np.nansum(part.select_dtypes("number")))] for part in parts]


DATASETS = dict(inspect.getmembers(ms.datasets))
BUNDLED = ["boston", "diabetes", "khan", "nyse", "temperature", "usdchf", "wages", "wti"]
MARKED = {"one": [30, 60], "two": [33]}
FUNCTIONS = {
    "penalized_path": lambda: ms.penalized_path(*table(), [0.5, 0.05], "mcp"),
    "compare_selectors": lambda: ms.compare_selectors(*table(), ["lasso", "stepwise"], **BOUNDS),
    "uncertainty_curve": lambda: ms.uncertainty_curve(noise(600).reshape(100, 6) > 0.5),
    "read_table": read_table,
    "scan": lambda: ms.changepoints.scan(*kinks(), [[0, 400], [50, 200]], "slope"),
    "covering": lambda: ms.changepoints.covering([31, 70], MARKED, 100),
    "f1_score": lambda: ms.changepoints.f1_score([31, 70], MARKED),
    "clean_trades": lambda: ms.timeseries.clean_trades(trades()),
    "resample_trades": lambda: ms.timeseries.resample_trades(trades(), "30min"),
    "novas": lambda: ms.timeseries.novas(*spreads()),
    "backtest": backtest,
    "simulate_amar": multiscale,
    "make_hansen": lambda: ms.datasets.make_hansen(heteroskedastic=True, **SEED),
    "make_signal": lambda: ms.datasets.make_signal("wave1", **SEED),
    "make_ranking_model": lambda: ms.datasets.make_ranking_model("B", **SEED),
    "make_sparse": lambda: ms.datasets.make_sparse(rho=0.5, **SEED),
    **{f"load_{name}": DATASETS[f"load_{name}"] for name in BUNDLED},
    **{
        name: partial(from_the_cache, fetch)
        for name, fetch in DATASETS.items()
        if name.startswith("fetch_")
    },
}

CASES = {name: partial(fit_and_ask, *fit) for name, fit in FITS.items()} | {
    name: lambda call=call: {"result": call()} for name, call in FUNCTIONS.items()
}
