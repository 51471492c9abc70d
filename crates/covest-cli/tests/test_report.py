"""The report in a real browser. It needs Chromium, Selenium, and the command, which COVEST names."""

import csv
import itertools
import os
import random
import shutil
import subprocess
from pathlib import Path

import pytest

webdriver = pytest.importorskip("selenium.webdriver")

ROOT = Path(__file__).parents[3]
COVEST = Path(os.environ.get("COVEST", ROOT / "target/debug/covest")).resolve()
BROWSER, DRIVER = shutil.which("chromium"), shutil.which("chromedriver")
OFFLINE = "--disable-background-networking --disable-component-update --disable-sync --disable-quic"

pytestmark = pytest.mark.skipif(
    not (BROWSER and DRIVER and COVEST.exists()), reason="needs a browser and covest"
)


def graph(folder, *flags):
    subprocess.run([COVEST, "graph", ROOT / "docs/wine.csv", "--quiet", "--out", folder, *flags], check=True)
    return list(csv.DictReader((folder / "edges.csv").open()))


@pytest.fixture
def page(tmp_path):
    (tmp_path / "groups.csv").write_text(
        "variable;group\nhue;<b>colour\ncolor_intensity;<b>colour\nash;mineral\n"
    )
    graph(tmp_path, "--groups", tmp_path / "groups.csv")
    options = webdriver.ChromeOptions()
    options.binary_location = BROWSER
    for flag in f"--headless --disable-gpu --no-first-run --window-size=1300,1400 {OFFLINE}".split():
        options.add_argument(flag)
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    with webdriver.Chrome(options, webdriver.ChromeService(DRIVER)) as browser:
        browser.get((tmp_path / "report.html").as_uri())
        yield browser
        assert not browser.get_log("browser")


def select(page, selector):
    return page.find_elements("css selector", selector)


def shown_edges(page):
    rows = select(page, "tbody tr:not([hidden])")
    return {tuple(cell.get_property("textContent") for cell in select(row, "td")[:2]) for row in rows}


def test_the_slider_shows_the_graph_of_a_stricter_run(page, tmp_path):
    before = shown_edges(page)
    select(page, "#rate")[0].send_keys(webdriver.Keys.LEFT * 40)
    stricter = {(edge["source"], edge["target"]) for edge in graph(tmp_path / "strict", "--fdr", "0.001")}
    assert shown_edges(page) == stricter < before
    assert len(select(page, "#network path:not(.dropped)")) == len(stricter)
    assert select(page, "output")[0].text == f"0.001: {len(stricter)} edges"


def test_a_search_picks_out_one_variable_and_zooming_follows_it(page):
    wanted = {edge for edge in shown_edges(page) if "ash" in edge}
    select(page, "#search")[0].send_keys("ASH")
    assert shown_edges(page) == wanted and len(select(page, "#network path.picked")) == len(wanted)
    (found,) = select(page, "#network .found circle")
    size = found.rect["width"]
    zoom_in, _, whole = select(page, "#zoom button")
    width = "return document.getElementById('network').viewBox.baseVal.width"
    zoom_in.click()
    assert page.execute_script(width) == pytest.approx(400) and found.rect["width"] == pytest.approx(
        size, abs=1.5
    )
    whole.click()
    assert page.execute_script(width) == 600


def test_groups_colour_the_nodes_and_stay_text(page):
    assert [entry.text for entry in select(page, "#legend span")] == ["<b>colour", "mineral"]
    fills = [circle.get_attribute("fill") for circle in select(page, "#network circle")]
    assert sorted(fills.count(fill) for fill in set(fills)) == [1, 2, 10]


def test_lagged_edges_have_arrows_and_a_table_that_follow_the_slider(page, tmp_path):
    rng = random.Random(0)
    rows = [[rng.gauss(0, 1) for _ in range(4)] for _ in range(400)]
    for before, row in itertools.pairwise(rows):
        row[1] += 0.8 * before[0]
        row[3] += 0.28 * before[2]
    (tmp_path / "series.csv").write_text(
        "<a>,b,c,d\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)
    )
    line = [COVEST, "graph", tmp_path / "series.csv", "--lags", "1", "--quiet", "--out", tmp_path / "lags"]
    subprocess.run(line, check=True)
    page.get((tmp_path / "lags" / "report.html").as_uri())
    assert shown_edges(page) >= {("<a>", "b"), ("c", "d")} and len(select(page, ".arrow:not(.dropped)")) == 2
    select(page, "#rate")[0].send_keys(webdriver.Keys.HOME)
    assert shown_edges(page) == {("<a>", "b")} and len(select(page, ".arrow:not(.dropped)")) == 1
