"""The examples of the manual and of the README run as they are written."""

import glob
import re
import shlex
from pathlib import Path

import pytest

from commands import run

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    """One folder for all pages, and the commands that have already run in it."""
    folder = tmp_path_factory.mktemp("manual")
    (folder / "sample_data").symlink_to(ROOT / "sample_data")
    return folder, {"ism demo"}  # which opens a window, and has tests of its own


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.name
)
def test_the_examples_run(page, checkout, monkeypatch):
    folder, done = checkout
    monkeypatch.chdir(folder)
    for language, code in BLOCK.findall(page.read_text()):
        if language == "python":
            exec(compile(code, str(page), "exec"), {})
            continue
        for line in code.replace("\\\n", "").splitlines():
            if line.startswith("ism ") and line not in done:
                patterns = shlex.split(line)[1:]
                words = [name for each in patterns for name in sorted(glob.glob(each)) or [each]]  # noqa: PTH207
                run(*words)
                assert Path(words[words.index("-o") + 1]).exists()
                done.add(line)


def test_the_readme_links_to_pages_that_exist():
    links = re.findall(r"\]\((?!http)([^)#]+)", PAGES[0].read_text())
    assert len(links) > 10
    assert not [link for link in links if not (ROOT / link).exists()]
