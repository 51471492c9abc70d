"""The report in a real browser."""

import csv
import itertools
import random
import time
from pathlib import Path
from xml.etree import ElementTree

import pytest

webdriver = pytest.importorskip("selenium.webdriver")

WINE = Path(__file__).parents[3] / "docs/wine.csv"
GROUPS = "variable;group\nhue;<b>colour\ncolor_intensity;<b>colour\nash;mineral\n"


@pytest.fixture
def page(browser, covest, tmp_path):
    (tmp_path / "groups.csv").write_text(GROUPS)
    return opened(browser, covest("graph", WINE, "--groups", tmp_path / "groups.csv"))


def opened(browser, folder):
    browser.get((folder / "report.html").as_uri())
    return browser


def select(page, selector):
    return page.find_elements("css selector", selector)


def texts(page, selector):
    return [element.get_property("textContent") for element in select(page, selector)]


def shown_edges(page):
    return {tuple(texts(row, "td")[:2]) for row in select(page, "tbody tr:not([hidden])")}


def edges(folder):
    return {(edge["source"], edge["target"]) for edge in csv.DictReader((folder / "edges.csv").open())}


def saved(page, folder):
    folder.mkdir()
    page.execute_cdp_cmd("Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(folder)})
    select(page, "#save")[0].click()
    for _ in range(200):
        if (folder / "network.svg").exists():
            break
        time.sleep(0.1)
    return ElementTree.parse(folder / "network.svg").getroot()


def test_the_slider_shows_the_graph_of_a_stricter_run(page, covest):
    before = shown_edges(page)
    select(page, "#rate")[0].send_keys(webdriver.Keys.LEFT * 40)
    stricter = edges(covest("graph", WINE, "--fdr", "0.001", out="strict"))
    assert shown_edges(page) == stricter < before
    assert len(select(page, "[data-ends]:not(.dropped)")) == len(stricter)
    assert select(page, "output")[0].text == f"0.001: {len(stricter)} edges"


def test_a_search_picks_out_one_variable_and_zooming_follows_it(page):
    wanted = {edge for edge in shown_edges(page) if "ash" in edge}
    select(page, "#search")[0].send_keys("ASH")
    assert shown_edges(page) == wanted and len(select(page, "[data-ends].picked")) == len(wanted)
    (found,) = select(page, ".found > circle:nth-child(2)")
    before = found.rect
    zoom_in, _, whole, _ = select(page, "#tools button")
    zoom_in.click()
    assert found.rect["width"] == pytest.approx(1.5 * before["width"], abs=2)
    assert found.rect["x"] + found.rect["width"] / 2 == pytest.approx(
        before["x"] + before["width"] / 2, abs=2
    )
    whole.click()
    assert found.rect == pytest.approx(before, abs=0.5)


def test_groups_colour_the_nodes_order_the_heat_map_and_stay_text(page):
    assert texts(page, "[data-key] text") == ["<b>colour", "mineral"]
    fills = [circle.get_attribute("fill") for circle in select(page, "[data-node] circle:last-of-type")]
    assert sorted(fills.count(fill) for fill in set(fills)) == [1, 2, 10]
    first, second, third, *_ = texts(page, "#heat-map text.end")
    assert ({first, second}, third) == ({"hue", "color_intensity"}, "ash")
    webdriver.ActionChains(page).move_to_element(select(page, "[data-key] circle")[0]).perform()
    assert set(texts(page, ".found > title")) == {"hue", "color_intensity"}


def test_a_ring_covers_the_explained_share_of_its_node(page, tmp_path):
    # The share of a circle just inside the rim that lies in the dark sector.
    shares = page.execute_script("""
        return Object.fromEntries([...document.querySelectorAll("[data-node]")].map((node) => {
          const [title, rim, sector] = node.children;
          const radius = 0.9 * rim.r.baseVal.value;
          const angles = [...Array(360).keys()].map((degree) => degree * Math.PI / 180);
          const points = angles.map((at) => new DOMPoint(radius * Math.sin(at), radius * Math.cos(at)));
          return [title.textContent, points.filter((point) => sector.isPointInFill(point)).length / 360];
        }));""")
    nodes = csv.DictReader((tmp_path / "out/nodes.csv").open())
    assert shares == pytest.approx(
        {row["variable"]: float(row["explained_variance"]) for row in nodes}, abs=0.01
    )


def test_the_saved_figure_is_the_file_with_the_edges_that_the_slider_keeps(page, tmp_path):
    def content(svg):
        return [(element.tag, element.attrib, element.text) for element in svg.iter()][1:]

    written = ElementTree.parse(tmp_path / "out/network.svg").getroot()
    select(page, "#tools button")[0].click()
    select(page, "#search")[0].send_keys("hue")
    figure = saved(page, tmp_path / "whole")
    assert content(figure) == content(written) and figure.get("viewBox") == written.get("viewBox")
    select(page, "#rate")[0].send_keys(webdriver.Keys.HOME)
    kept = len(saved(page, tmp_path / "strict").findall("*[@data-ends]"))
    assert kept == len(select(page, "[data-ends]:not(.dropped)")) < len(written.findall("*[@data-ends]"))


def test_the_findings_and_the_warnings_come_first_and_the_methods_last(page):
    def top(selector):
        return select(page, selector)[0].rect["y"]

    assert "Graph" in texts(page, "header dt") and "Certificate" in texts(page, "footer dt")
    assert "--adjust" in texts(page, "#warnings li")[0]
    order = ["header dl", "#warnings li", "#network", "footer dl", "#methods", "#references li"]
    assert [top(selector) for selector in order] == sorted(map(top, order))


def test_every_edge_of_a_bootstrap_has_its_name(browser, covest):
    out = covest("precision", WINE, "--l1", "0.02", "--bootstrap", "5")
    assert len(texts(opened(browser, out), "#bootstrap g text")) == len(edges(out)) > 40


def test_groups_of_rows_have_a_panel_and_a_report_each(browser, covest):
    page = opened(browser, covest("joint", WINE, "--by", "cultivar"))
    select(page, "#search")[0].send_keys("hue")
    assert len(select(page, ".found")) == 4 and "Barbera (n = 48)" in texts(page, "#network text")
    page.find_element("link text", "Barbera").click()
    assert "48 samples" in texts(page, "header dd")[0]


def test_lagged_edges_have_arrows_and_a_table_that_follow_the_slider(browser, covest, tmp_path):
    rng = random.Random(0)
    rows = [[rng.gauss(0, 1) for _ in range(4)] for _ in range(400)]
    for before, row in itertools.pairwise(rows):
        row[1] += 0.8 * before[0]
        row[3] += 0.28 * before[2]
    (tmp_path / "series.csv").write_text(
        "<a>,b,c,d\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)
    )
    page = opened(browser, covest("graph", tmp_path / "series.csv", "--lags", "1"))
    heads = "[data-ends]:not(.dropped) path:nth-child(2)"
    assert shown_edges(page) >= {("<a>", "b"), ("c", "d")} and len(select(page, heads)) == 2
    select(page, "#rate")[0].send_keys(webdriver.Keys.HOME)
    assert shown_edges(page) == {("<a>", "b")} and len(select(page, heads)) == 1
