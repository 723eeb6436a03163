"""Plotly figures as plain dicts, in colours that colour-blind readers can tell apart."""

import html
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

Figure = dict[str, Any]
Trace = dict[str, Any]

COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000", "#882255")
"""The palette of Okabe and Ito, with wine for its yellow, which is too faint on white."""
GREY = "#8A939B"
LEVEL_COLOURS = {"micro": "#D55E00", "meso": "#0072B2", "macro": "#009E73"}
SPEED_SCALE = ("#FFB000", "#E8601C", "#A8327D", "#5B4BA5", "#9DB9DC")
"""From standing to the speed limit. Jams are the bright and warm end, and free flow recedes."""
KMH_PER_MPS = 3.6
CLOCK = "Time, h:mm"
"""An x axis with this title takes seconds, and shows them as clock times."""


def text(name: object) -> str:
    """Plotly reads some HTML and its own placeholders in labels, so users' names are escaped."""
    return html.escape(str(name), quote=False).replace("%", "&#37;")


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def values(numbers: Any, decimals: int = 2) -> list[float | None]:
    """Short enough to embed. A gap is None."""
    array = np.asarray(numbers, dtype=float).round(decimals)
    return np.where(np.isfinite(array), array, np.array(None)).tolist()


def figure(traces: Iterable[Trace], x_title: str, y_title: str, **layout: Any) -> Figure:
    for axis, title in (("xaxis", x_title), ("yaxis", y_title)):
        layout[axis] = {"title": {"text": title}, **layout.get(axis, {})}
    return {"data": list(traces), "layout": layout, "clock": x_title == CLOCK}


def line(x: Sequence[Any], y: Sequence[Any], name: str, colour: str, **style: Any) -> Trace:
    return {"mode": "lines", "x": x, "y": y, "name": text(name), "line": {"color": colour, **style}}


def points(x: Sequence[Any], y: Sequence[Any], name: str, colour: str, **style: Any) -> Trace:
    return {"mode": "markers", "x": x, "y": y, "name": text(name), "marker": {"color": colour, **style}}


def intervals(
    x: Sequence[Any], means: Sequence[Any], half_widths: Sequence[Any], name: str, colour: str, **style: Any
) -> Trace:
    bars = {"type": "data", "array": [width or 0 for width in half_widths], "color": colour, "thickness": 1.5}
    return points(x, means, name, colour, **{"size": 8} | style) | {"error_y": bars}


def band(
    x: Sequence[Any], means: Sequence[float], half_widths: Sequence[float], name: str, colour: str
) -> list[Trace]:
    """A line inside its shaded interval."""
    upper, lower = ([m + side * w for m, w in zip(means, half_widths, strict=True)] for side in (1, -1))
    shade = {"fill": "toself", "fillcolor": colour + "33", "hoverinfo": "skip", "showlegend": False}
    return [
        line([*x, *x[::-1]], [*upper, *lower[::-1]], name, colour, width=0) | shade,
        line(x, means, name, colour),
    ]


def bars(labels: Sequence[str], lengths: Sequence[Any], name: str, colour: str) -> Trace:
    """Horizontal. The figure's layout should come from `categories`."""
    names = list(map(text, labels))
    return {
        "type": "bar",
        "orientation": "h",
        "y": names,
        "x": lengths,
        "name": text(name),
        "marker": {"color": colour},
    }


def categories(names: Iterable[str]) -> dict[str, Any]:
    """The layout for these names, in this order down the y axis."""
    order = list(map(text, dict.fromkeys(names)))
    axis = {"type": "category", "categoryarray": order, "range": [len(order) - 0.5, -0.5]}
    return {"yaxis": axis, "height": min(130 + 32 * len(order), 700)}
