"use strict";
// Hover values and sorting. Text reaches the page through textContent only.

const tip = document.getElementById("tip");
const NEAR = 22; // how close, in the chart's points, the pointer must come to a mark

function showTip(event, title, text) {
  tip.firstElementChild.textContent = title;
  tip.lastElementChild.textContent = text;
  tip.hidden = false;
  const room = document.documentElement.clientWidth - 8;
  tip.style.left = "0";
  tip.style.left = Math.max(8, Math.min(event.clientX + 14, room - tip.offsetWidth)) + "px";
  const above = event.clientY - tip.offsetHeight - 12;
  tip.style.top = (above > 0 ? above : event.clientY + 18) + "px";
}

function nearestPoint(data, x, y) {
  let best = -1, least = NEAR;
  data.x.forEach((pointX, i) => {
    const distance = Math.hypot(pointX - x, data.y[i] - y);
    if (distance < least) [best, least] = [i, distance];
  });
  if (best < 0) return null;
  return {
    title: data.titles[best],
    text: data.texts[best],
    mark: { x: data.x[best] - 4.5, y: data.y[best] - 4.5, width: 9, height: 9, rx: 4.5 },
  };
}

async function unpack(cells) {
  const bytes = Uint8Array.from(atob(cells), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  // The floats' first bytes come first, then their second bytes, and so on.
  const planes = new Uint8Array(await new Response(stream).arrayBuffer()), count = planes.length / 4;
  return new Float32Array(planes.map((_, i) => planes[(i % 4) * count + (i >> 2)]).buffer);
}

// The lower triangle by rows, four times over: expected, lower, upper, observed.
// The interval's ends are counted from the whole part of the expectation.
function cellAt(data, values, x, y) {
  const [left, top, right, bottom] = data.box, n = data.names.length;
  const width = (right - left) / n, height = (bottom - top) / n;
  const column = Math.floor((x - left) / width), row = Math.floor((y - top) / height);
  if (Math.min(row, column) < 0 || Math.max(row, column) >= n || row === column) return null;
  const later = Math.max(row, column), at = (later * (later - 1)) / 2 + Math.min(row, column);
  const [expected, lower, upper, observed] = [0, 1, 2, 3].map((layer) => {
    const base = layer === 1 || layer === 2 ? Math.floor(values[at]) : 0;
    const value = base + values[(layer * values.length) / 4 + at];
    return value > 0 && value < 0.01 ? "<0.01" : value.toLocaleString("en", { maximumFractionDigits: 2 });
  });
  const shared = `At equal depth: ${expected} (${lower}–${upper})\nAs sequenced: ${observed}`;
  const rate = data.richness && (1e6 * values[at]) / (data.richness[row] * data.richness[column]);
  return {
    title: `${data.names[row]} and ${data.names[column]}`,
    text: data.richness ? `Sharing rate: ${rate.toLocaleString("en", { maximumSignificantDigits: 2 })}\n${shared}` : shared,
    mark: { x: left + column * width, y: top + row * height, width, height },
  };
}

// The map of sharing rates borrows the names and cells of the map of pairs, which are large.
function hoverData(figure) {
  const own = JSON.parse(figure.querySelector("script").textContent);
  return own.richness ? { ...hoverData(document.getElementById("chart-pairs")), ...own } : own;
}

function addHover(figure) {
  const svg = figure.querySelector("svg");
  const cursor = document.createElementNS(svg.namespaceURI, "rect");
  cursor.setAttribute("class", "cursor");
  let data, values, latest;
  function hide() {
    latest = null;
    tip.hidden = true;
    cursor.remove();
  }
  async function move(event) {
    latest = event;
    data ??= hoverData(figure);
    const cells = data.cells && (await (values ??= unpack(data.cells)));
    if (latest !== event) return;
    const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
    const found = cells ? cellAt(data, cells, x, y) : nearestPoint(data, x, y);
    if (!found) return hide();
    for (const [name, value] of Object.entries(found.mark)) cursor.setAttribute(name, value);
    svg.append(cursor);
    showTip(event, found.title, found.text);
  }
  svg.addEventListener("pointermove", move);
  svg.addEventListener("pointerdown", move);
  // A finger "leaves" as soon as it lifts, and the value should outlast that.
  svg.addEventListener("pointerleave", (event) => event.pointerType === "touch" || hide());
  addEventListener("scroll", () => cursor.isConnected && hide(), { passive: true });
}

const alphabet = new Intl.Collator("en", { numeric: true });

function sortBy(heading) {
  const body = heading.closest("table").tBodies[0];
  const numeric = heading.matches(".number, .range"), current = heading.getAttribute("aria-sort");
  const descending = current ? current === "ascending" : numeric;
  const rows = [...body.rows].map((row) => {
    const cell = row.cells[heading.cellIndex];
    return { row, key: numeric ? parseFloat(cell.dataset.value) : cell.textContent };
  });
  rows.sort((a, b) => {
    if (numeric && (isNaN(a.key) || isNaN(b.key))) return isNaN(a.key) - isNaN(b.key); // blanks last
    return (numeric ? a.key - b.key : alphabet.compare(a.key, b.key)) * (descending ? -1 : 1);
  });
  for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", descending ? "descending" : "ascending");
  body.replaceChildren(...rows.map(({ row }) => row));
}

document.querySelectorAll("figure").forEach(addHover);
for (const heading of document.querySelectorAll("thead th")) {
  heading.addEventListener("click", () => sortBy(heading));
}
