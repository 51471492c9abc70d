const body = document.querySelector("tbody");
const headings = [...document.querySelectorAll("th")];
headings.forEach((heading, column) => heading.addEventListener("click", () => {
  const sign = heading.ariaSort === "ascending" ? -1 : 1;
  headings.forEach((other) => other.removeAttribute("aria-sort"));
  heading.ariaSort = sign > 0 ? "ascending" : "descending";
  const compare = (a, b) => "value" in a.dataset
    ? a.dataset.value - b.dataset.value
    : a.textContent.localeCompare(b.textContent, undefined, { numeric: true });
  body.append(...[...body.rows].sort((a, b) => sign * compare(a.cells[column], b.cells[column])));
}));

document.querySelector("input").addEventListener("input", (event) => {
  const wanted = event.target.value.toLowerCase();
  for (const row of body.rows) {
    row.hidden = ![0, 1].some((column) => row.cells[column].textContent.toLowerCase().includes(wanted));
  }
});

const network = document.getElementById("network");
network.addEventListener("pointerover", (event) => {
  const node = event.target.closest("[data-node]")?.dataset.node;
  network.querySelectorAll(".picked").forEach((element) => element.classList.remove("picked"));
  network.classList.toggle("picking", node !== undefined);
  if (node === undefined) return;
  const near = new Set([node]);
  for (const edge of network.querySelectorAll(`[data-ends~="${node}"]`)) {
    edge.classList.add("picked");
    edge.dataset.ends.split(" ").forEach((end) => near.add(end));
  }
  near.forEach((end) => network.querySelector(`[data-node="${end}"]`).classList.add("picked"));
});
network.addEventListener("pointerleave", () => network.classList.remove("picking"));
