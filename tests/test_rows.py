"""Draws of rows keep their units whole, and a design's fields stay in step."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from modsel.core.design import OPTIONAL_FIELDS, design_of
from modsel.core.rows import ClusteredRows, Rows

clusters = st.lists(st.integers(-5, 12), min_size=8).filter(lambda c: len(set(c)) > 3).map(np.array)
seeds = st.integers(0, 100).map(np.random.default_rng)


def times_drawn(rows, cluster):
    """Count the copies of each cluster, and check that all its rows have that many."""
    copies = np.bincount(rows, minlength=len(cluster))
    counts = [set(copies[cluster == label].tolist()) for label in np.unique(cluster)]
    assert all(len(own) == 1 for own in counts)
    return np.array([own.pop() for own in counts])


@given(clusters, seeds)
def test_every_draw_keeps_clusters_whole(cluster, rng):
    rows, size = ClusteredRows(cluster), len(set(cluster))
    train, test = (times_drawn(part, cluster) for part in rows.split(3, rng))
    assert train.sum() == 3 and (train + test == 1).all()
    assert times_drawn(rows.resample(rng), cluster).sum() == size
    drawn = np.array([times_drawn(part, cluster) for part in rows.subsamples(2, 1, rng)])
    assert (drawn.sum(axis=1) == 2).all() and drawn.sum(axis=0).max() == 1
    for folds, number in [(rows.folds(3, rng), 3), (rows.one_by_one(), size)]:
        held_out = np.array([times_drawn(split.test, cluster) for split in folds])
        assert len(held_out) == number and (held_out.sum(axis=0) == 1).all()
    for signs in rows.signs(5, rng):
        times_drawn(np.flatnonzero(signs > 0), cluster)


@given(st.integers(3, 60), st.integers(2, 80), seeds)
def test_folds_are_even_and_share_out_the_classes(n, number, rng):
    classes = (np.arange(n) % 3 == 0) * 1.0
    folds = Rows(n).folds(number, rng, classes)
    assert len(folds) == min(n, number)
    assert all(sorted([*train, *test]) == list(range(n)) for train, test in folds)
    assert np.ptp([len(test) for _, test in folds]) <= 1
    assert np.ptp([classes[test].sum() for _, test in folds]) <= 1


def test_copies_of_a_row_stay_in_one_fold():
    rng = np.random.default_rng(0)
    resample = Rows(30).resample(rng)
    for train, test in Rows(30).folds(10, rng).take(resample):
        assert len(test) and set(resample[train]).isdisjoint(resample[test])


@pytest.mark.parametrize("field", OPTIONAL_FIELDS)
def test_take_slices_every_field(field):
    place = np.arange(6.0)
    taken = replace(design_of(place[:, None], place), **{field: place}).take(np.array([4, 1, 4]))
    assert taken.X[:, 0].tolist() == taken.y.tolist() == getattr(taken, field).tolist() == [4, 1, 4]
