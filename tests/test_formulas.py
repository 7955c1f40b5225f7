"""A formula gives the terms, parents and columns that it names, for the fit and for new rows."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from formulaic import model_matrix

from modsel import ModselWarning, SubsetSelector
from modsel.core.inputs import read_design
from modsel.core.levels import with_every_level
from modsel.core.notices import CandidateWarning, collect_notes, quietly
from modsel.core.schema import read_rows
from modsel.regression.candidates import list_models, make_pool
from modsel.regression.least_squares import LeastSquares


@pytest.fixture
def frame():
    rng = np.random.default_rng(0)
    numbers = pd.DataFrame(rng.uniform(1, 5, (60, 4)), columns=["y", "a", "b", "body mass"])
    return numbers.assign(
        g=rng.choice([*"pqr"], 60), k=rng.integers(1, 4, 60), site=np.arange(60) // 2
    )


def read(frame, formula, y=None, **settings):
    return read_design(frame, y, formula=formula, **settings)


@pytest.mark.parametrize(
    "right",
    [
        "a * g + C(k)",
        "bs(a, df=5) + poly(b, 2)",
        "0 + g + np.log(`body mass`):a",
        "C(g, contr.sum) + center(a)",
        "cr(a, df=4, constraints='center') + scale(b) + C(k, contr.poly)",
    ],
)
def test_columns_are_formulaics_for_old_and_new_rows(frame, right):
    design = read(frame, f"y ~ {right}")
    theirs = model_matrix(right, frame).drop(columns="Intercept", errors="ignore")
    assert (
        design.terms.column_labels == list(theirs) and pytest.approx(theirs.to_numpy()) == design.X
    )
    schema = pickle.loads(pickle.dumps(design.schema))
    assert read_rows(frame.iloc[[7, 3], ::-1], schema, "it") == pytest.approx(design.X[[7, 3]])
    assert read_rows(pl.from_pandas(frame[:2]), schema, "it") == pytest.approx(design.X[:2])


def test_shares_fitted_by_least_squares_draw_a_note(frame):
    model = SubsetSelector(formula="I(k / 4) ~ a").fit(frame, sample_weight=np.full(60, 4))
    assert 'family="binomial"' in " ".join(model.summary().notes)


@pytest.mark.parametrize(
    "right", ["0 + g + C(k)", "0 + g + C(k, contr.sum)", "g:a + C(k):a", "0 + g * C(k) + a"]
)
def test_every_model_spans_what_its_own_formula_would(frame, right):
    design = read(frame, f"y ~ {right}")
    fitter = LeastSquares(design)
    models = [model for model in list_models("all", make_pool(design.terms), fitter) if model]
    for model, found in zip(models, fitter.fit(models).deviance, strict=True):
        own = " + ".join([str(int(design.terms.intercept)), *design.terms.names(model)])
        X = model_matrix(own, frame).to_numpy()
        assert found == pytest.approx(((design.y - X @ np.linalg.lstsq(X, design.y)[0]) ** 2).sum())
    assert read_rows(frame[:3], design.schema, "it") == pytest.approx(design.X[:3])


@pytest.mark.parametrize("right", ["g * C(k) * a", "g:C(k)", "g + g:C(k)", "0 + g * a", "g:a"])
def test_the_usual_formulas_keep_their_baselines(frame, right):
    assert read(frame, f"y ~ {right}").terms.column_labels == [
        name for name in model_matrix(right, frame) if name != "Intercept"
    ]


@pytest.mark.parametrize("term", ["I(a - a.mean())", "I(a / np.std(a))", "I(a.rank())"])
def test_a_term_that_forgets_the_fit_draws_a_warning(frame, term):
    with pytest.warns(CandidateWarning, match="afresh.*center"):
        read(frame, f"y ~ b + {term}")


def test_dotted_names_work_inside_calls(frame):
    design = read(frame.assign(**{"leaf.area": np.exp(frame["a"])}), "y ~ np.log(leaf.area)")
    assert design.X[:, 0] == pytest.approx(frame["a"])


@pytest.mark.parametrize("term, top", [("C(kids)", "9"), ("kids", "3+")])
def test_text_that_looks_like_numbers_can_be_a_factor(frame, term, top):
    design = read(frame.assign(kids=np.resize(["0", "1", "2", top], 60)), f"y ~ {term}")
    assert design.schema.levels == {0: ["0", "1", "2", top]}


def test_a_selector_says_that_it_passes_on_raw_columns(frame):
    model = SubsetSelector(formula="y ~ center(a) + b", keep=["center(a)"]).fit(frame)
    with pytest.warns(CandidateWarning, match=r"does not get center\(a\)"):
        assert "a" in model.transform(frame)


def test_score_takes_the_weights_by_name(frame):
    frame = frame.assign(w=np.arange(1.0, 61))
    model = SubsetSelector(formula="y ~ a + b").fit(frame, sample_weight="w")
    assert model.score(frame, sample_weight="w") == model.score(frame, sample_weight=frame["w"])


def test_parents(frame):
    terms = read(frame, "y ~ a * b * C(k) + I(a**2) + {a**3} + log(b)").terms
    named = {terms.labels[t]: set(terms.names(own)) for t, own in terms.parents.items()}
    assert named["a:C(k)"] == {"a", "C(k)"} and len(named["a:b:C(k)"]) == 6
    assert named["a ** 3"] == {"a", "I(a ** 2)"} and "log(b)" not in named


@pytest.mark.parametrize("search", ["all", "nested", "forward", "backward"])
def test_celsius_and_kelvin_give_the_same_models(frame, search):
    deviances = []
    for shift in (0, 273.15):
        design = read(frame.assign(a=frame["a"] + shift), "y ~ a * b + a * g + I(a**2)")
        fitter = LeastSquares(design)
        models = list_models(search, make_pool(design.terms), fitter)
        assert all(design.terms.with_parents(model) == set(model) for model in models)
        deviances.append(fitter.fit(models).deviance)
    assert deviances[0] == pytest.approx(deviances[1])


def test_the_dot_leaves_out_the_response_and_the_fields(frame):
    hostile = "x`) + __import__('os').abort() + (`"
    frame = frame.rename(columns={"y": "Sepal.Length", "b": hostile, "a": "log"})
    design = read(frame, "np.log(`Sepal.Length`) ~ . - k", fields={"cluster": "site"})
    assert design.terms.labels == ["log", hostile, "body mass", "g"]
    assert design.y == pytest.approx(np.log(frame["Sepal.Length"])) and design.rows.n_units == 30


def test_a_factor_of_a_formula_can_be_recoded(frame):
    every = with_every_level(read(frame, "y ~ C(k) * a"))
    assert every.terms.column_labels[:4] == ["C(k)[1]", "C(k)[2]", "C(k)[3]", "a"]


def test_gaps_are_dropped_from_all_fields_together(frame):
    weights, offsets, sites = np.arange(60.0), frame["b"].copy(), frame["site"].astype(object)
    frame.loc[1, "a"] = frame.loc[2, "y"] = frame.loc[9, "k"] = weights[3] = offsets[4] = sites[
        5
    ] = np.nan
    fields = {"weight": weights, "offset": offsets, "cluster": sites}
    with quietly(), collect_notes() as notes:
        design = read(frame, "log(y) ~ a", fields=fields, missing="drop")
    assert (design.n, design.n_dropped, design.weight[0]) == (54, 5, 6)
    assert design.offset == pytest.approx(frame["b"][6:]) and design.X[:, 0] == pytest.approx(
        frame["a"][6:]
    )
    assert (
        "weight of zero" in notes[0] and "sample_weight, and in offset, and in clusters" in notes[1]
    )


@pytest.mark.parametrize(
    ("formula", "settings", "message"),
    [
        ("y ~ a + bb", {}, "'bb', which is not a column.*Did you mean 'b'"),
        ("yy ~ a", {}, "'yy'"),
        ("y ~ bs(aa, df=4)", {}, "'aa'"),
        ("y ~ a +* b", {}, "cannot be read"),
        ("y ~ a + (1 | site)", {}, "clusters="),
        ("y ~ a + offset(log(b))", {}, "offset="),
        ("y ~ factor(k)", {}, "Write C"),
        ("y + a ~ b", {}, "one column"),
        ("y ~ I(a^2)", {}, r"written \*\*"),
        ("k ~ a", {"kind": "count", "fields": {"offset": np.arange(60.0)}}, "its logarithm"),
        ("y ~ 1", {}, "no variable"),
        ("y ~ y + a", {}, "response itself"),
        ("y ~ log(a - 3)", {}, "undefined at rows"),
        ("~ a", {}, "requires y"),
        ("y ~ a", {"y": np.arange(60.0)}, "Pass only one"),
        ("y ~ a", {"fields": {"weight": -np.ones(60)}}, "negative"),
        ("y ~ a", {"fields": {"weight": np.ones(59)}}, "sample_weight has 59"),
        ("y ~ a", {"fields": {"offset": np.full(60, -np.inf)}}, "exposure of zero"),
        ("y ~ a", {"fields": {"cluster": "sites"}}, "Did you mean 'site'"),
        ("y ~ a", {"fields": {"cluster": np.arange(60) % 2}}, "at least 3"),
        ("g ~ a", {"kind": "binomial"}, "two classes"),
        ("I(y / 5) ~ a", {"kind": "binomial"}, "sample_weight"),
        ("I(k - 2) ~ a", {"kind": "count"}, "negative"),
    ],
)
def test_refusals(frame, formula, settings, message):
    with pytest.raises(ValueError, match=message):
        read(frame, formula, **settings)


@pytest.mark.parametrize(
    ("change", "message"),
    [({"g": "new"}, "never saw"), ({"k": 7}, "7"), ({"a": np.nan}, "column 'a'")],
)
def test_new_rows_that_the_fit_cannot_predict(frame, change, message):
    schema = read(frame, "y ~ a + g + C(k)").schema
    with pytest.raises(ValueError, match=message):
        read_rows(frame[:2].assign(**change), schema, "it")


@pytest.mark.parametrize("sites", [np.arange(60) // 10, np.maximum(np.arange(60), 35)])
def test_too_few_clusters(frame, sites):
    with pytest.warns(ModselWarning, match="clusters"):
        read(frame, "y ~ a", fields={"cluster": sites})
