"""The manual's snippets run, page by page in an empty folder.

`sh` and `python` blocks are run. A `yaml` or `geo` block that begins with a file's name is saved,
and other `yaml` blocks must fit the schema. `console` blocks install or submit; `make stacks` and
the tests of the batch scripts cover those.
"""

import re
import sys

import pytest
import yaml

import pchdg
from pchdg.case.manual import manual
from tests.support import DATA, ROOT, box, finish, launch

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text("utf-8"))
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, tmp_path):
    text = page.read_text("utf-8")
    for language, code in re.findall(r"(?ms)^```(\w+)\n(.*?)^```", text):
        if name := re.match(r"(?:#|//) (\S+\.(?:yaml|geo))\n", code):
            (tmp_path / name[1]).write_text(code, "utf-8")
        elif language == "yaml":
            pchdg.Case(**box() | yaml.safe_load(code))
        elif language == "python":
            finish(launch(sys.executable, "-c", code, cwd=tmp_path))
        elif language == "sh" and (DATA.is_dir() or "marmousi" not in code):
            finish(launch("bash", "-ec", code, cwd=tmp_path))


def test_the_reference_is_up_to_date():
    assert (ROOT / "docs/case-file.md").read_text("utf-8") == manual() + "\n", "run make docs"
