"""Programs written against the release keep working, and get the same answers."""

import pytest
from cases import CASES, FITS
from matplotlib import pyplot
from record import FOLDER, broken_calls, differences, interface, plain, read, result, signature

INTERFACE = read("interface")
RECORDED = sorted(path.stem for path in (FOLDER / "results").glob("*.json"))


@pytest.mark.parametrize("name", INTERFACE)
def test_a_public_name_is_called_as_before(name):
    now = interface()[name]
    for member, recorded in INTERFACE[name].items():
        if member == "bases":
            assert set(recorded) <= set(now[member])
        else:
            assert list(broken_calls(recorded, now[member])) == [], member


@pytest.mark.parametrize(
    "name",
    [pytest.param(n, marks=pytest.mark.download) if "fetch_" in n else n for n in RECORDED],
)
def test_a_seeded_result_is_as_before(name):
    now = result(name)
    pyplot.close("all")
    assert list(differences(read(name), now)) == []


def test_the_record_covers_every_case_and_every_released_estimator():
    assert set(RECORDED) == set(CASES)
    released = {name for name, members in INTERFACE.items() if "explore" in members}
    assert released <= {f"modsel.{type(model).__name__}" for model, _ in FITS.values()}


@pytest.mark.parametrize(
    ("now", "breaks"),
    [
        (lambda a, b=1, *, c=2: None, False),
        (lambda a=None, b=1, *, d=0, c=2: None, False),
        (lambda a, b=2, *, c=2: None, True),
        (lambda a, d=0, b=1, *, c=2: None, True),
        (lambda a, *, b=1, c=2: None, True),
        (lambda a, b=1: None, True),
        (lambda a, b=1, *, c=2, d: None, True),
    ],
)
def test_the_comparison_tells_a_break_from_an_addition(now, breaks):
    recorded = signature(lambda a, b=1, *, c=2: None)
    assert any(broken_calls(recorded, signature(now))) == breaks


@pytest.mark.parametrize("kind", [int, float, str])
def test_the_comparison_sees_a_change_deep_in_a_long_list(kind):
    items = [kind(i) for i in range(100)]
    swapped = [*items[:50], items[51], items[50], *items[52:]]
    recorded = plain({"a_": items})
    assert not any(differences(recorded, plain({"a_": items, "new_": 1})))
    assert any(differences(recorded, plain({"a_": swapped})))
    assert any(differences(recorded, {}))
