"""What a report consists of, and its rendering as one HTML file."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from fedway.report.figures import Figure

FILE = "report.html"
MOST_ROWS = 300


@dataclass
class Chart:
    """With several figures, the reader picks one by its name."""

    title: str
    figures: dict[str, Figure]
    note: str = ""
    wide: bool = False


@dataclass
class Listing:
    title: str
    head: Sequence[str]
    rows: Sequence[Sequence[Any]]
    note: str = ""
    wide: bool = False


@dataclass
class Map:
    """See static/map.js for what `data` holds."""

    title: str
    data: dict[str, Any]
    note: str = ""
    wide: bool = True


Panel = Chart | Listing | Map


@dataclass
class Page:
    title: str
    lead: str
    answers: list[tuple[str, str]]
    warnings: list[str]
    sections: dict[str, list[Panel]] = field(default_factory=dict)
    footer: str = ""


def number(value: Any) -> str:
    """For a table's cell or a headline."""
    if value is None:
        return ""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    if abs(value) >= 1000 or value == 0:
        return f"{value:,.0f}"
    return f"{value:.4g}"


def write_page(page: Page, folder: Path) -> Path:
    from jinja2 import Environment, PackageLoader

    templates = Environment(
        loader=PackageLoader("fedway.report", "static"), autoescape=True, trim_blocks=True
    )
    templates.filters["number"] = number
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    sections = {
        title: shown
        for title, panels in page.sections.items()
        if (shown := [one for one in panels if getattr(one, "figures", getattr(one, "rows", True))])
    }
    static = Path(__file__).with_name("static")
    code = [static / "map.js", _plotly(), static / "charts.js"]
    html = templates.get_template("report.html.jinja").render(
        page=page,
        sections=sections,
        most_rows=MOST_ROWS,
        style=(static / "report.css").read_text("utf-8"),
        scripts=[path.read_text("utf-8") for path in code],
    )
    # A link that a stranger left in the folder must not lead the writing elsewhere.
    (folder / FILE).unlink(missing_ok=True)
    (folder / FILE).write_text(html, encoding="utf-8", errors="replace")
    return folder / FILE


def _plotly() -> Path:
    """The script in plotly's package. Importing the package would take longer than the whole report."""
    spec = find_spec("plotly")
    assert spec and spec.origin
    return Path(spec.origin).parent / "package_data" / "plotly.min.js"
