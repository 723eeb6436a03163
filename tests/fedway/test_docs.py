"""Runs the commands and the Python of the manual, page by page, each page in an empty folder.

In a `console` block, a line with `$` is a command, and the lines under it must appear in its output. A
block that follows "... as `NAME`:" is saved under that name, and any other `python` block is run.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.paths import ROOT

PAGES = {
    str(path.relative_to(ROOT)): path.read_text("utf-8")
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
}
BLOCK = re.compile(r"(?:`([\w.-]+\.\w+)`:\n\n)?^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def run(command, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        command,
        shell=isinstance(command, str),
        cwd=folder,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, f"{command}\n{done.stderr}"
    return done.stdout + done.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [name for name, text in PAGES.items() if re.search("```console|```python\nimport fedway", text)]
)
def test_the_commands_of_a_page_work(page, tmp_path):
    for name, language, text in BLOCK.findall(PAGES[page]):
        if name and language != "console":
            (tmp_path / name).write_text(text, "utf-8")
        elif language == "python" and text.startswith("import fedway"):
            run([sys.executable, "-c", text], tmp_path)
        elif language == "console":
            for command, *shown in map(
                str.splitlines, re.split(r"^\$ ", text.replace("\\\n", ""), flags=re.MULTILINE)[1:]
            ):
                output = run(command, tmp_path)
                assert [line for line in shown if line not in output] == [], output


@pytest.mark.parametrize("page", PAGES)
def test_every_link_leads_to_a_file_and_a_heading(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", PAGES[page]):
        target = (ROOT / page).parent / file if file else ROOT / page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]


def test_the_readme_lists_every_page():
    assert [page for page in PAGES if page != "README.md" and f"]({page})" not in PAGES["README.md"]] == []
