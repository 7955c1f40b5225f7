"""Render each method's widget along one control, so that it moves on the site without a kernel."""

import json
from html import escape
from pathlib import Path
from typing import Any

# For each page: the code that fits the model, and the control to move.
WIDGETS = {
    "averaging/mallows": ("MallowsAveraging().fit(*ms.datasets.load_wages())", "size"),
    "averaging/jackknife": ("JackknifeAveraging().fit(*ms.datasets.load_wages())", "size"),
    "inference/mcb": (
        "ModelConfidenceBounds(bootstrap='wild', random_state=0).fit(*ms.datasets.load_diabetes())",
        "level",
    ),
    "inference/prediction": ("PostSelectionRegressor().fit(*ms.datasets.load_wages())", "along"),
    "ranking/rbvs": (
        "RBVS(random_state=0).fit(*ms.datasets.load_boston(interactions=True))",
        "size",
    ),
    "changepoints/narrowest": (
        "NOT('slope').fit(ms.datasets.load_temperature().rename('Anomaly (°C)'))",
        "changes",
    ),
    "timeseries/amar": ("AMAR().fit(ms.datasets.load_nyse()['log_volume'])", "max_scales"),
}
MOST_FRAMES = 8


def open_widget(page: str) -> tuple[Any, Any]:
    """Build a page's widget, and pick out its control."""
    import modsel
    from modsel.core.notices import quietly

    code, control = WIDGETS[page]
    with quietly():  # the widget shows the notes
        widget = eval(f"ms.{code}.explore()", {"ms": modsel})
    return widget, widget.controls[control]


def player(page: str, folder: Path) -> str:
    """Write a page's frames into the site's `folder`, and return the Markdown that plays them."""
    (widget, control), frames = open_widget(page), []
    folder.mkdir(parents=True, exist_ok=True)
    total = len(control.options)
    for index in range(0, min(total, 3 * MOST_FRAMES), min(-(-total // MOST_FRAMES), 3)):
        control.index = index
        if widget.error:
            continue
        name = f"{Path(page).name}-{index}.png"
        (folder / name).write_bytes(bytes(widget.picture.value))
        label = f"{control.description}: {control.label}"
        frames.append(
            {"src": f"../{folder.name}/{name}", "label": label, "html": widget.caption.value}
        )
    return (
        "## The widget in motion\n\n"
        f"These frames come from `ms.{WIDGETS[page][0]}.explore()`. In Jupyter, it has more controls.\n\n"
        f'<div class="player" data-frames="{escape(json.dumps(frames))}">'
        f'<label><input type="range" value="0" max="{len(frames) - 1}"> <span></span></label>'
        '<img alt="The widget\'s picture"><div></div></div>'
    )
