"use strict";
// Names reach the page only through textContent, so they stay text.
const { plots, floors, periods, colours, names: titles } = JSON.parse(document.getElementById("data").textContent);
const [scenario, knows, search] = ["scenario", "knows", "search"].map((id) => document.getElementById(id));
const sections = [...document.querySelectorAll("section")];
const PALETTE = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7f3c8d", "#555", "#8c6d31", "#a6a600"];
const WIDTH = 360;

const wanted = (policy, kind) =>
  (!knows.value || kind === knows.value) && policy.toLowerCase().includes(search.value.toLowerCase());
const short = (value) => Number(value.toPrecision(3)).toLocaleString("en", { maximumSignificantDigits: 3, notation: Math.abs(value) >= 1e5 ? "compact" : "standard" });

function draw(parent, tag, attributes, text) {
  const node = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  if (text !== undefined) node.textContent = text;
  return node;
}

function figure(parent, caption, height) {
  const node = parent.appendChild(document.createElement("figure"));
  node.appendChild(document.createElement("figcaption")).textContent = caption;
  return draw(node, "svg", { viewBox: `0 0 ${WIDTH} ${height}`, role: "img", "aria-label": caption });
}

// An axis from `low` to `high`, drawn from pixel `start` to pixel `end`.
function axis(low, high, start, end, logarithmic) {
  if (!(high > low)) high = low + 1;
  const warp = logarithmic ? Math.log10 : (value) => value;
  const at = (value) => start + ((warp(value) - warp(low)) / (warp(high) - warp(low))) * (end - start);
  const ticks = [];
  if (logarithmic) {
    const factors = high / low > 3000 ? [1] : high / low > 30 ? [1, 3] : [1, 2, 5];
    for (let power = Math.floor(warp(low)); power <= warp(high); power++) ticks.push(...factors.map((f) => f * 10 ** power));
  } else {
    const unit = 10 ** Math.floor(Math.log10((high - low) / 4));
    const step = unit * [1, 2, 5, 10].find((f) => (high - low) / (f * unit) <= 5);
    for (let k = Math.ceil(low / step); k * step <= high; k++) ticks.push(k * step + 0);
  }
  return { at, ticks: ticks.filter((tick) => tick >= low && tick <= high) };
}

function legend(svg, entries) {
  const caption = svg.parentNode.appendChild(document.createElement("figcaption"));
  for (const [text, colour] of entries) {
    const entry = caption.appendChild(document.createElement("span"));
    [entry.textContent, entry.style.color] = [text, colour];
  }
}

// Draws the grid and the names of a plot with a line for each name, and returns its axis and the height of each line.
function namedLines(parent, caption, names, low, high, logarithmic) {
  const shown = names.map((name) => (name.length > 32 ? `…${name.slice(-31)}` : name));
  const [left, bottom] = [14 + 5.6 * Math.max(...shown.map((name) => name.length)), 15 * names.length + 6];
  const [svg, x, y] = [figure(parent, caption, bottom + 16), axis(low, high, left, WIDTH - 14, logarithmic), (index) => 15 * index + 12];
  for (const tick of x.ticks) draw(svg, "line", { x1: x.at(tick), x2: x.at(tick), y1: 2, y2: bottom, stroke: "#d9dee5" });
  let free = 0;
  for (const tick of x.ticks) {
    if (x.at(tick) < free) continue;
    draw(svg, "text", { x: x.at(tick), y: bottom + 12, "text-anchor": "middle", class: "small" }, short(tick));
    free = x.at(tick) + 7 * short(tick).length + 6;
  }
  shown.forEach((name, index) => draw(svg, "text", { x: left - 8, y: y(index) + 3, "text-anchor": "end", class: "small" }, name));
  return { svg, x, y };
}

// On each scenario, the best score of each class and of the classical algorithms. Rows come best first.
function bestPlot(parent) {
  const groups = Object.entries(colours).map(([kind, fill]) => ({ text: `● knows ${kind}`, has: (row) => row.knows === kind, look: { r: 3, fill } }));
  groups.push({ text: "○ classical, as published", has: (row) => row.published, look: { r: 4, fill: "none", stroke: "#1c2430" } });
  const boards = plots
    .map((rows, index) => ({ title: titles[index], best: groups.map(({ has }) => rows.find((row) => row.score !== null && has(row))) }))
    .filter(({ best }) => best.some(Boolean));
  if (boards.length < 2) return;
  const low = Math.min(0, ...boards.flatMap(({ best }) => best.filter(Boolean).map((row) => row.score)));
  const { svg, x, y } = namedLines(parent, "The best score of each class on each scenario (higher is better)", boards.map(({ title }) => title), low, 1);
  boards.forEach(({ best }, index) => {
    draw(svg, "line", { x1: x.at(low), x2: x.at(1), y1: y(index), y2: y(index), stroke: "#eceff3" });
    best.forEach((row, group) => row && draw(draw(svg, "circle", { cx: x.at(row.score), cy: y(index) + 1.5 * (group - (groups.length - 1) / 2), ...groups[group].look }), "title", {}, `${row.policy}: ${short(row.score)}`));
  });
  legend(svg, groups.filter((_, group) => boards.some(({ best }) => best[group])).map(({ text, look }) => [text, look.stroke || look.fill]));
}

// `floor` is its value, the ends of its interval and its kind, or null.
function intervalPlot(parent, rows, floor) {
  parent.replaceChildren();
  if (!rows.length) return;
  const ends = rows.flatMap((row) => row.regret.filter((value) => value !== null)).concat(floor ? [floor[0]] : []);
  const [low, high] = [Math.min(...ends), Math.max(...ends)];
  const logarithmic = low > 0 && high > 8 * low;
  const range = logarithmic ? [low / 1.2, high * 1.2] : [Math.min(low, 0), high * 1.05];
  const caption = `Mean regret and its 95 % interval${logarithmic ? ", on a log scale" : ""}`;
  const { svg, x, y } = namedLines(parent, caption, rows.map((row) => row.policy), ...range, logarithmic);
  if (floor) {
    const [at, from, to] = floor.slice(0, 3).map((value) => x.at(Math.max(value, range[0])));
    draw(svg, "rect", { x: from, width: to - from, y: 2, height: y(rows.length) - 8, fill: "#0002" });
    draw(svg, "line", { x1: at, x2: at, y1: 2, y2: y(rows.length) - 6, stroke: "#1c2430", "stroke-dasharray": "3 2" });
  }
  rows.forEach(({ policy, knows: kind, regret: [value, from, to] }, index) => {
    if (from !== null) draw(svg, "line", { x1: x.at(from), x2: x.at(to), y1: y(index), y2: y(index), stroke: colours[kind], "stroke-width": 2 });
    draw(draw(svg, "circle", { cx: x.at(value), cy: y(index), r: 2.5, fill: colours[kind] }), "title", {}, `${policy} knows ${kind}`);
  });
  legend(svg, [...new Set(rows.map((row) => row.knows))].map((kind) => [`● knows ${kind}`, colours[kind]]).concat(floor ? [[`┆ the floor (${floor[3]})`, "#1c2430"]] : []));
}

function linePlot(parent, caption, steps, lines, clipped) {
  const values = lines.flat().filter((value) => value !== null).sort((a, b) => a - b);
  const usual = 2 * values[Math.floor(0.9 * (values.length - 1))];
  const top = clipped && usual > 0 && usual < values.at(-1) ? usual : values.at(-1);
  const [x, y] = [axis(0, steps.at(-1), 46, WIDTH - 18), axis(Math.min(values[0], 0), top, 170, 8)];
  const svg = figure(parent, caption + (top < values.at(-1) ? " (peaks cut off)" : ""), 202);
  for (const tick of y.ticks) {
    draw(svg, "line", { x1: 46, x2: WIDTH - 18, y1: y.at(tick), y2: y.at(tick), stroke: "#d9dee5" });
    draw(svg, "text", { x: 42, y: y.at(tick) + 4, "text-anchor": "end" }, short(tick));
  }
  for (const tick of x.ticks) draw(svg, "text", { x: x.at(tick), y: 184, "text-anchor": "middle" }, short(tick));
  draw(svg, "text", { x: (WIDTH + 28) / 2, y: 198, "text-anchor": "middle" }, "bid");
  lines.forEach((line, index) => {
    const points = line.flatMap((value, t) => (value === null ? [] : `${x.at(steps[t])},${y.at(Math.min(value, top))}`));
    draw(svg, "polyline", { points: points.join(" "), fill: "none", stroke: PALETTE[index % 10], "stroke-width": 1.3 });
  });
}

function gainPlot(parent, names, rows) {
  parent.replaceChildren();
  if (!rows.length) return;
  const values = rows.flatMap((row) => row.gains).sort((a, b) => a - b);
  const [x, y] = [axis(-0.5, names.length - 0.5, 52, WIDTH - 8), axis(Math.min(values[0], 0), Math.max(values.at(-1), 0), 170, 8)];
  const svg = figure(parent, "Revenue above first come, first served, period by period", 192);
  for (const tick of y.ticks) {
    draw(svg, "line", { x1: 52, x2: WIDTH - 8, y1: y.at(tick), y2: y.at(tick), stroke: tick ? "#d9dee5" : "#555" });
    draw(svg, "text", { x: 48, y: y.at(tick) + 4, "text-anchor": "end" }, short(tick));
  }
  const last = names.length - 1;
  for (const at of new Set([0, last % 2 && last < 9 ? 0 : last >> 1, last])) { // a label off the middle would collide
    const anchor = last < 3 || (at && at < last) ? "middle" : at ? "end" : "start";
    draw(svg, "line", { x1: x.at(at), x2: x.at(at), y1: 170, y2: 175, stroke: "#555" });
    draw(svg, "text", { x: x.at(at), y: 187, "text-anchor": anchor }, names[at].length > 16 ? `${names[at].slice(0, 15)}…` : names[at]);
  }
  legend(svg, rows.map(({ policy }, index) => [`● ${policy}`, PALETTE[index]]));
  rows.forEach(({ policy, gains }, index) => {
    const [colour, points] = [PALETTE[index], gains.map((gain, at) => [x.at(at), y.at(gain)])];
    draw(svg, "polyline", { points: points.join(" "), fill: "none", stroke: colour, "stroke-width": index ? 1 : 2 });
    if (names.length <= 60) points.forEach(([cx, cy], at) => draw(draw(svg, "circle", { cx, cy, r: 1.8, fill: colour }), "title", {}, `${policy}, ${names[at]}: ${short(gains[at])}`));
  });
}

function tracePlots(parent, trace) {
  parent.replaceChildren();
  if (!trace) return;
  linePlot(parent, "Revenue so far", trace.bids, [trace.revenue]);
  linePlot(parent, "Share of stock left, for up to ten resources", trace.bids, trace.stock);
  if (trace.prices) linePlot(parent, "Prices", trace.bids, trace.prices, true);
}

// A folded setting shows if its policy's row is open, or if the search finds it.
function showRows(section) {
  let open = false;
  for (const row of section.querySelectorAll("[data-policy]")) {
    const folded = row.matches(".setting");
    if (!folded) open = row.querySelector(".fold[aria-expanded=true]") !== null;
    row.hidden = !wanted(row.dataset.policy, row.dataset.knows) || (folded && !open && !search.value);
  }
  for (const group of section.querySelectorAll(".group")) group.hidden = !group.parentNode.querySelector("[data-policy]:not([hidden])");
}

function update() {
  sections.forEach((section, index) => {
    section.hidden = scenario.value !== "" && Number(scenario.value) !== index;
    showRows(section);
    for (const node of section.querySelectorAll(".among-all, .in-class")) node.hidden = node.matches(".in-class") === !knows.value;
    const picker = section.querySelector(".traced");
    if (!picker) return;
    const rows = plots[index].filter((row) => wanted(row.policy, row.knows));
    intervalPlot(section.querySelector(".intervals"), rows, floors[index]);
    gainPlot(section.querySelector(".gains"), periods[index], rows.filter((row) => row.gains).slice(0, 5));
    picker.replaceChildren(...rows.map((row) => new Option(row.traced)));
    picker.onchange = () => tracePlots(section.querySelector(".plots"), rows[picker.selectedIndex]?.trace);
    picker.onchange();
  });
}

function sortBy(heading) {
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of heading.parentNode.children) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const order = (first, second) => {
    const [a, b] = [first, second].map((row) => row.cells[heading.cellIndex]);
    const [hasA, hasB] = [a, b].map((cell) => "key" in cell.dataset);
    return hasB - hasA || sign * (hasA ? a.dataset.key - b.dataset.key : a.textContent.localeCompare(b.textContent));
  };
  for (const body of heading.closest("table").tBodies) {
    const families = [];
    for (const row of body.querySelectorAll("[data-policy]")) row.matches(".setting") ? families.at(-1).push(row) : families.push([row]);
    body.append(...families.sort(([first], [second]) => order(first, second)).flat());
  }
}

for (const heading of document.querySelectorAll(".wide thead th")) heading.addEventListener("click", () => sortBy(heading));
for (const button of document.querySelectorAll(".fold")) {
  button.addEventListener("click", () => {
    button.setAttribute("aria-expanded", button.getAttribute("aria-expanded") === "false");
    showRows(button.closest("section"));
  });
}
for (const parent of document.querySelectorAll("#best")) bestPlot(parent);
for (const control of [scenario, knows, search]) control.addEventListener("input", update);
update();
