"""The geometry of `network.svg`, as a browser draws it with its own fonts.

It takes the wines, and every table of up to 50 variables in the folder that COVEST_TABLES names.
"""

import csv
import os
from pathlib import Path

import pytest

WINE = Path(__file__).parents[3] / "docs/wine.csv"
FOLDER = os.environ.get("COVEST_TABLES")


def is_small_table(path):
    with path.open() as file:
        rows = csv.reader(file)
        _, first = next(rows), next(rows)
    numbers = sum(cell.lstrip("-").replace(".", "").isdigit() for cell in first)
    return 2 <= numbers <= 51


TABLES = [WINE, *filter(is_small_table, sorted(Path(FOLDER).glob("*.csv")) if FOLDER else [])]
MODELS = ["graph", "precision --l1 0.001", "covariance --l1 0.05", "graph --lags 2", "joint --window {half}"]

FAULTS = """
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const onScreen = (element, { x, y }) => new DOMPoint(x, y).matrixTransform(element.getScreenCTM());
const name = (node) => node.firstChild.textContent;
const nodes = all("[data-node]").map((node) => {
  const { x, y, width, height } = node.children[1].getBoundingClientRect();
  return { node, x: x + width / 2, y: y + height / 2, radius: Math.max(width, height) / 2 };
});
const faults = new Set();

for (const path of all("[data-ends] path")) {
  const ends = path.parentNode.dataset.ends.split(" ");
  const margin = path.getAttribute("stroke-width") / 2;
  for (let along = 0; along < path.getTotalLength(); along += 3) {
    const point = onScreen(path, path.getPointAtLength(along));
    for (const { node, x, y, radius } of nodes) {
      const meets = Math.hypot(point.x - x, point.y - y) < radius + margin;
      if (meets && !ends.includes(node.dataset.node)) faults.add(`edge ${ends} meets ${name(node)}`);
    }
  }
}

const whole = document.documentElement.getBoundingClientRect();
const texts = all("text").map((text) => ({ text, box: text.getBoundingClientRect() }));
for (const { text, box } of texts) {
  const label = text.textContent;
  if (getComputedStyle(text).visibility !== "visible") faults.add(`${label} is hidden`);
  if (box.left < whole.left || box.right > whole.right || box.top < whole.top || box.bottom > whole.bottom) {
    faults.add(`${label} is cut off`);
  }
  for (const other of texts.filter((other) => other.text.parentNode !== text.parentNode)) {
    const { left, right, top, bottom } = other.box;
    const meets = box.left < right && left < box.right && box.top < bottom && top < box.bottom;
    if (meets) faults.add(`${label} meets ${other.text.textContent}`);
  }
  for (const { node, x, y, radius } of nodes.filter(({ node }) => node !== text.parentNode)) {
    const across = Math.max(box.left - x, x - box.right, 0);
    const gap = Math.hypot(across, Math.max(box.top - y, y - box.bottom, 0));
    if (gap < radius) faults.add(`${label} meets the node ${name(node)}`);
  }
}
return [nodes.length, [...faults]];
"""


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("table", TABLES, ids=lambda path: path.stem)
def test_nothing_meets_a_node_or_label_that_is_not_its_own(browser, covest, table, model):
    half = len(table.read_text().splitlines()) // 2
    out = covest(*model.format(half=half).split(), table)
    browser.get((out / "network.svg").as_uri())
    nodes, faults = browser.execute_script(FAULTS)
    variables = len((out / "layout.csv").read_text().splitlines()) - 1
    assert nodes > 0 and nodes % variables == 0
    assert faults == []


def test_the_check_sees_a_node_that_is_moved_onto_another(browser, covest):
    browser.get((covest("graph", WINE) / "network.svg").as_uri())
    browser.execute_script("""
        const [one, other] = document.querySelectorAll("[data-node]");
        one.setAttribute("transform", other.getAttribute("transform"));
        one.lastChild.replaceWith(other.lastChild.cloneNode(true));""")
    _, faults = browser.execute_script(FAULTS)
    assert {fault.startswith("edge") for fault in faults} == {True, False}
