for (const table of document.querySelectorAll("table")) {
  const body = table.tBodies[0];
  const headings = [...table.querySelectorAll("th")];
  headings.forEach((heading, column) => heading.addEventListener("click", () => {
    const sign = heading.ariaSort === "ascending" ? -1 : 1;
    headings.forEach((other) => other.removeAttribute("aria-sort"));
    heading.ariaSort = sign > 0 ? "ascending" : "descending";
    const compare = (a, b) => "value" in a.dataset
      ? a.dataset.value - b.dataset.value
      : a.textContent.localeCompare(b.textContent, undefined, { numeric: true });
    body.append(...[...body.rows].sort((a, b) => sign * compare(a.cells[column], b.cells[column])));
  }));
}

const network = document.getElementById("network");
const nodes = [...network.querySelectorAll("[data-node]")];
const lines = [...network.querySelectorAll("[data-ends]")];
const search = document.getElementById("search");
const slider = document.getElementById("rate");
const rate = () => slider ? Number((slider.dataset.most * 10 ** slider.value).toPrecision(slider.value < 0 ? 2 : 15)) : 1;
const isKept = (element) => !(element.dataset.q > rate());

// A whole name finds that variable alone, and part of one finds all that hold it.
function matcher() {
  const wanted = search.value.trim().toLowerCase();
  const isWhole = nodes.some((node) => node.firstChild.textContent.toLowerCase() === wanted);
  return (name) => isWhole ? name.toLowerCase() === wanted : name.toLowerCase().includes(wanted);
}

function found() {
  const matches = matcher();
  return search.value.trim() ? nodes.filter((node) => matches(node.firstChild.textContent)) : null;
}

// Fades all but these nodes, their edges and their neighbours.
function pick(chosen) {
  const own = new Set((chosen ?? []).map((node) => node.dataset.node));
  const near = new Set(own);
  for (const line of lines) {
    const ends = line.dataset.ends.split(" ");
    const isPicked = ends.some((end) => own.has(end)) && isKept(line);
    line.classList.toggle("picked", isPicked);
    if (isPicked) ends.forEach((end) => near.add(end));
  }
  for (const node of nodes) {
    node.classList.toggle("picked", near.has(node.dataset.node));
    node.classList.toggle("found", own.has(node.dataset.node));
  }
  network.classList.toggle("picking", chosen !== null);
}

function filter() {
  const matches = matcher();
  for (const row of document.querySelectorAll("tbody tr")) {
    row.hidden = !isKept(row) || ![0, 1].some((column) => matches(row.cells[column].textContent));
  }
  for (const line of [...lines, ...document.querySelectorAll(".arrow")]) line.classList.toggle("dropped", !isKept(line));
  if (slider) {
    const most = rate();
    const count = slider.dataset.all.split(" ").filter((q) => q && q <= most).length;
    document.querySelector("output").value = `${most}: ${count} edge${count === 1 ? "" : "s"}`;
  }
  pick(found());
}
document.querySelector("nav").addEventListener("input", filter);
filter();

network.addEventListener("pointerover", (event) => {
  const node = event.target.closest("[data-node]");
  pick(node ? [node] : found());
});
const legend = document.getElementById("legend");
legend.addEventListener("pointerover", (event) => {
  const group = event.target.closest("[data-group]")?.dataset.group;
  pick(group ? nodes.filter((node) => node.dataset.group === group) : found());
});
[network, legend].forEach((element) => element.addEventListener("pointerleave", () => pick(found())));

// Zooming spreads the nodes apart, and leaves them and their names the size they were.
const view = network.viewBox.baseVal;
const whole = { width: view.width, height: view.height };
function show(x, y, zoom) {
  [view.width, view.height] = [whole.width / zoom, whole.height / zoom];
  view.x = Math.max(0, Math.min(x, whole.width - view.width));
  view.y = Math.max(0, Math.min(y, whole.height - view.height));
  network.style.setProperty("--shrink", 1 / zoom);
  network.classList.toggle("close", zoom > 2);
}
function zoomAbout(point, factor) {
  const before = whole.width / view.width;
  const zoom = Math.max(1, Math.min(before * factor, 20));
  show(point.x - (point.x - view.x) * before / zoom, point.y - (point.y - view.y) * before / zoom, zoom);
}
document.querySelectorAll("[data-zoom]").forEach((button) => button.addEventListener("click", () => {
  const place = found()?.[0]?.transform.baseVal[0].matrix;
  const middle = { x: view.x + view.width / 2, y: view.y + view.height / 2 };
  zoomAbout(place ? { x: place.e, y: place.f } : middle, Number(button.dataset.zoom));
}));
network.addEventListener("wheel", (event) => {
  if (!event.ctrlKey && !event.metaKey) return;
  event.preventDefault();
  const point = new DOMPoint(event.clientX, event.clientY).matrixTransform(network.getScreenCTM().inverse());
  zoomAbout(point, 1.003 ** -event.deltaY);
}, { passive: false });
network.addEventListener("pointermove", (event) => {
  if (event.buttons !== 1) return;
  const scale = view.width / network.clientWidth;
  show(view.x - event.movementX * scale, view.y - event.movementY * scale, whole.width / view.width);
});
