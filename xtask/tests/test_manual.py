"""The manual's examples run and print what it shows, and its links lead somewhere.

Both packages must be installed. COVEST names the command.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).parents[2]
COVEST = Path(os.environ.get("COVEST", ROOT / "target/debug/covest")).resolve()
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("crates/*/README.md"))]
PROGRAMS = {"sh": ["sh", "-e"], "python": [sys.executable], "r": ["Rscript"]}
# Every example of these pages is run. Of the others, only the commands that read the wines are.
WHOLE = ["README.md", "docs/tutorial.md", "docs/figure.md"]


def page_name(page):
    return str(page.relative_to(ROOT))


@pytest.fixture
def desk(tmp_path):
    """A folder like the root of a checkout."""
    (tmp_path / "docs").mkdir()
    shutil.copy(ROOT / "docs/wine.csv", tmp_path / "docs")
    return tmp_path


def run(desk, language, code):
    (desk / "example").write_text(code)
    path = f"{COVEST.parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        [*PROGRAMS[language], "example"],
        cwd=desk,
        env=os.environ | {"PATH": path, "MPLBACKEND": "agg"},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, f"{code}\n{done.stdout}"
    return done.stdout


def run_page(desk, page):
    """Gives how many outputs the page shows. In those, `…` stands for anything."""
    shown = 0
    examples = r"^```(sh|python|r)\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?"
    for language, code, output in re.findall(examples, page.read_text(), re.M | re.S):
        # The command is built already, and the tests are run already.
        code = code.replace("cargo run --release --bin covest --", "covest")
        if page_name(page) not in WHOLE:
            code = "".join(re.findall(r"^covest .*docs/wine.csv.*\n", code, re.M))
        if not code or code.startswith("cargo test"):
            continue
        printed = run(desk, language, code)
        if output:
            pattern = ".*".join(map(re.escape, re.split("…\n|…", output)))
            assert re.fullmatch(pattern, printed, re.S), f"{code}\n{printed}"
            shown += 1
    return shown


@pytest.mark.parametrize("page", [page for page in PAGES if page.stem != "tutorial"], ids=page_name)
def test_the_examples_run(desk, page):
    run_page(desk, page)
    if page_name(page) in WHOLE:
        assert list(desk.glob("*/network.svg"))


def test_the_tutorial_shows_what_its_steps_give(desk):
    assert run_page(desk, ROOT / "docs/tutorial.md") == 5

    def edges(folder):
        table = pd.read_csv(desk / folder / "edges.csv")
        return table.set_index(["source", "target"])

    plain, within = edges("plain"), edges("within")
    gone = plain.index.difference(within.index)
    assert len(gone) == 10 and ("alcalinity_of_ash", "proline") in gone
    assert len(within.index.difference(plain.index)) == 5 and (within.q_value <= 0.01).sum() == 14
    assert (desk / "plain/layout.csv").read_text() == (desk / "within/layout.csv").read_text()
    for file in ["wine-python.pdf", "wine-r.pdf"]:
        assert (desk / file).read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_every_link_leads_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.is_file(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]
