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
const original = network.cloneNode(true);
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
  for (const line of lines) line.classList.toggle("dropped", !isKept(line));
  if (slider) {
    const most = rate();
    const count = slider.dataset.all.split(" ").filter((q) => q && q <= most).length;
    document.querySelector("output").value = `${most}: ${count} edge${count === 1 ? "" : "s"}`;
  }
  pick(found());
}
document.querySelector("nav").addEventListener("input", filter);
filter();

// Pointing at a node picks it in every panel, and pointing at a group in the legend picks its members.
network.addEventListener("pointerover", (event) => {
  const { node, key } = event.target.closest("[data-node], [data-key]")?.dataset ?? {};
  if (node) pick(nodes.filter((other) => other.dataset.node === node));
  else if (key) pick(nodes.filter((other) => other.dataset.group === key));
  else pick(found());
});
network.addEventListener("pointerleave", () => pick(found()));

// The whole figure, with the edges that the slider keeps.
document.getElementById("save").addEventListener("click", () => {
  const figure = original.cloneNode(true);
  [...figure.querySelectorAll("[data-ends]")].filter((line) => !isKept(line)).forEach((line) => line.remove());
  const file = new Blob([new XMLSerializer().serializeToString(figure)], { type: "image/svg+xml" });
  Object.assign(document.createElement("a"), { href: URL.createObjectURL(file), download: "network.svg" }).click();
});

// In a large figure the nodes grow more slowly than the distances, which makes room for hidden names.
const view = network.viewBox.baseVal;
const whole = { x: view.x, y: view.y, width: view.width, height: view.height };
function show(x, y, zoom) {
  [view.width, view.height] = [whole.width / zoom, whole.height / zoom];
  view.x = Math.max(whole.x, Math.min(x, whole.x + whole.width - view.width));
  view.y = Math.max(whole.y, Math.min(y, whole.y + whole.height - view.height));
  network.style.setProperty("--shrink", zoom ** -0.5);
  network.classList.toggle("close", zoom > 3);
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
