"""Users' subclasses fit and explore, however they write their constructors."""

import numpy as np
import pytest

import modsel as ms

SERIES = np.repeat([0.0, 4.0], 50) + np.random.default_rng(0).normal(size=100)
TABLE = ms.datasets.make_sparse(60, 4, 2, random_state=0)[:2]


@pytest.mark.parametrize(
    ("base", "data"), [(ms.NOT, [SERIES]), (ms.AMAR, [SERIES]), (ms.SubsetSelector, TABLE)]
)
def test_a_constructor_may_hide_or_pass_on_its_settings(base, data):
    class Fixed(base):
        def __init__(self, gaps="drop"):
            super().__init__(missing=gaps)

    class Passing(base):
        def __init__(self, *args, **settings):
            super().__init__(*args, **settings)

    captions = set()
    for kind in (base, Fixed, Passing):
        widget = kind().fit(*data).explore()
        next(iter(widget.controls.values())).index = 1
        assert widget.error is None
        captions.add(widget.caption.value)
    assert len(captions) == 1


def test_a_note_says_which_fit_it_is_about():
    widget = ms.MallowsAveraging("forward").fit(*TABLE).explore()
    assert "Note: The forward search" in widget.caption.value
    widget.controls["candidates"].value = "nested"
    assert "Note on the original fit: The forward search" in widget.caption.value
    assert "Note on this picture: The candidates are nested" in widget.caption.value
