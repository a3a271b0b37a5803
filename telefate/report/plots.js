// What all plots share: their look, safe labels, and when they are drawn.
const INK = "#1c2733";
const GRID = "#e9edf1";
const FIX_COLOUR = "#8a6400";
const IS_TOUCHED = matchMedia("(pointer: coarse)").matches;

// plotly.js reads a few HTML tags in its labels.
const plain = (text) => String(text).replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");
const hoverText = (title, ...lines) => [`<b>${plain(title)}</b>`, ...lines.map(plain)].join("<br>");

// Serial names differ at the end, so the middle goes.
function shortened(name, most) {
  const letters = [...name];
  const half = Math.floor((most - 1) / 2);
  return letters.length <= most ? name : `${letters.slice(0, half).join("")}…${letters.slice(-half).join("")}`;
}

// Many lines of [x, y, hover] as one trace, which the browser draws as quickly as one line.
function linesTrace(lines, line, more = {}) {
  const points = lines.flatMap((vertices) => [...vertices, [null, null]]);
  return {
    mode: "lines", x: points.map((p) => p[0]), y: points.map((p) => p[1]),
    hovertext: points.map((p) => p[2] ?? ""), hoverinfo: points[0]?.[2] ? "text" : "skip",
    line: { simplify: false, ...line }, ...more,
  };
}

const filledTrace = (rings, fillcolor, line = { width: 0 }) => linesTrace(rings, line, { fill: "toself", fillcolor });

function plot(node, traces, layout) {
  const shared = {
    width: node.clientWidth, showlegend: false, hovermode: "closest", plot_bgcolor: "#fff",
    font: { family: getComputedStyle(node).fontFamily, size: 11, color: INK },
    hoverlabel: { bgcolor: "#fff", bordercolor: "#a9b5c0", align: "left", font: { size: 12, color: INK } },
  };
  const settings = { displayModeBar: false, showTips: false, typesetMath: false, doubleClick: false };
  Plotly.react(node, traces.filter((trace) => trace.x.length), { ...shared, ...layout }, settings);
}

// Plots are drawn one at a time between the reader's actions, and only in their latest state.
const drawers = new Map();
const waiting = new Set();

function keepDrawn(node, draw) {
  let width = node.clientWidth;
  drawers.set(node, draw);
  new ResizeObserver(() => {
    if (node.clientWidth !== width) redraw(node);
    width = node.clientWidth;
  }).observe(node);
  redraw(node);
}

function redraw(node) {
  if (!waiting.size) setTimeout(drawNext);
  waiting.add(node);
  document.body.dataset.drawn = "false";
}

function drawNext() {
  const [node] = waiting;
  waiting.delete(node);
  if (waiting.size) setTimeout(drawNext);
  if (node.clientWidth) drawers.get(node)();
  document.body.dataset.drawn = String(!waiting.size);
}

function preparePrinting() {
  let folded = [];
  addEventListener("beforeprint", () => {
    document.documentElement.classList.add("printing");
    // Tables of hundreds of rows are printed only if the reader has opened them.
    folded = [...document.querySelectorAll("details:not([open])")].filter((details) => details.querySelectorAll("tr, li").length <= 60);
    for (const details of folded) details.open = true;
    for (const [node, draw] of drawers) if (node.clientWidth) draw();
  });
  addEventListener("afterprint", () => {
    document.documentElement.classList.remove("printing");
    for (const details of folded) details.open = false;
    for (const node of drawers.keys()) redraw(node);
  });
}
