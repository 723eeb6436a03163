import json
import shutil
from pathlib import Path

import pytest

import fedway
from fedway.report import write_report

ODD = ["<b>", "</script><script>alert(1)</script>", "<!--", "%{x}&amp;"]
QUIET = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update"
)


@pytest.fixture(scope="module")
def odd_run(tmp_path_factory):
    """A road through all levels, whose names all look like markup."""
    scenario = {
        "name": "<i>name</i>",
        "interval": 60,
        "network": {
            "nodes": {f"n{n}": {"x": 200 * n, "y": 50 * (n % 2)} for n in range(5)},
            "links": {name: {"from": f"n{n}", "to": f"n{n + 1}"} for n, name in enumerate(ODD)},
        },
        "demand": {"flows": {"=1+1": {"route": ODD, "per_hour": 900, "end": 300}}},
        "incidents": [{"link": ODD[2], "begin": 100, "end": 200}],
        "federates": {
            "micro": {"implementation": "micro", "region": {"links": ODD[1:3]}},
            "macro": {"implementation": "macro"},
        },
    }
    return fedway.run(scenario, out=tmp_path_factory.mktemp("odd"), mode="inline")


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not on the path")
    with api.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium, args=[*QUIET.split(), "--disable-sync"])


@pytest.fixture
def opened(browser):
    """Opens a report. The test fails on any error, dialog or request."""
    page, trouble = browser.new_page(viewport={"width": 1300, "height": 900}), []
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    page.on("request", lambda request: request.url.startswith("file:") or trouble.append(request.url))
    for event in ("pageerror", "dialog"):
        page.on(event, trouble.append)

    def open_(folder):
        page.goto((folder / "report.html").resolve().as_uri())
        page.wait_for_selector("body[data-drawn]", timeout=90_000)
        return page

    yield open_
    page.close()
    assert trouble == []


def test_a_rebuilt_report_has_the_same_panels(odd_run, tmp_path):
    def titles(folder):
        return [line for line in (folder / "report.html").read_text("utf-8").splitlines() if "  <h3>" in line]

    moved = Path(shutil.copytree(odd_run.folder, tmp_path / "moved"))
    (moved / "report.html").unlink()
    write_report(moved)
    assert titles(moved) == titles(odd_run.folder)
    assert len(titles(moved)) >= 9


def test_ids_come_back_from_the_tables_as_they_were_and_are_no_formulas_in_the_file(odd_run):
    assert odd_run.table("trips")["vehicle"][0] == "=1+1.0"
    assert "\n=" not in (odd_run.folder / "trips.csv").read_text()


def test_geojson_has_each_link_with_its_result(odd_run, fedway_command):
    assert fedway_command(f"export {odd_run.folder} roads.geojson").status == 0
    features = json.loads(Path("roads.geojson").read_text("utf-8"))["features"]
    assert {one["properties"]["link"]: one["properties"]["entered"] for one in features} == dict.fromkeys(
        ODD, 75
    )
    assert {one["properties"]["level"] for one in features} == {"macro", "micro"}


def test_a_damaged_folder_gets_a_message(odd_run, fedway_command):
    shutil.copytree(odd_run.folder, "run")
    Path("run/links.csv").write_text("link,begin_s\nx,soon\n")
    ran = fedway_command("report run")
    assert (ran.status, "not as Fedway wrote them" in ran.err) == (2, True)


@pytest.mark.slow
@pytest.mark.xdist_group("browser")
def test_names_stay_text_and_the_slider_plays(odd_run, opened):
    page = opened(odd_run.folder)
    assert page.inner_text("h1") == "<i>name</i>"
    assert ODD[1] in page.inner_text("table")
    assert page.locator("main b, h1 i").count() == 0
    pictures = set()
    for position in (0, page.get_attribute(".map input", "max")):
        page.fill(".map input", str(position))
        pictures.add((page.inner_text(".map output"), page.locator(".map canvas").screenshot()))
    assert len({clock for clock, _ in pictures}) == len({picture for _, picture in pictures}) == 2
    page.fill(".map input", "0")
    page.click("text=Play")
    page.wait_for_selector(".map output:not(:text-is('0:00:00'))")


@pytest.mark.slow
@pytest.mark.xdist_group("browser")
@pytest.mark.parametrize(
    ("command", "titles"),
    [
        ("run corridor --mode inline", ["Map", "Time and distance", "Speed against distance", "Variants"]),
        ("study station --replications 4 --workers 1", []),
        ("rare tandem --sweep capacity=4,6 --workers 1", ["p_full against capacity", "Convergence"]),
    ],
)
def test_every_kind_of_report_draws_all_its_charts(fedway_command, opened, command, titles):
    assert fedway_command(f"{command} --out out").status == 0
    page = opened(Path("out"))
    assert set(titles) <= set(page.locator("h3").all_inner_texts())
    assert page.locator(".plot:has(.main-svg)").count() == page.locator(".plot").count() > 0
    for choice in page.locator(".chart select").all():
        choice.select_option(index=choice.locator("option").count() - 1)
