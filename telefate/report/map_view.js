// A map's frame: the same metres per pixel along both axes, a scale bar, zooming and panning.
const LEAST_SPAN_M = 1000;
const MAP_KEYS = {
  "+": [0, 0, 0.6], "=": [0, 0, 0.6], "-": [0, 0, 1 / 0.6],
  ArrowLeft: [-0.2, 0, 1], ArrowRight: [0.2, 0, 1], ArrowUp: [0, 0.2, 1], ArrowDown: [0, -0.2, 1],
};

// `pointsOf()` gives the [x, y] that must be in view, and `layersOf(view)` the traces and labels.
function startMap(frame, pointsOf, layersOf) {
  const node = frame.querySelector(".plot");
  let chosen = null; // the reader's own view, if any
  let view;

  function fitted(width, height) {
    const points = pointsOf().length ? pointsOf() : [[0, 0]];
    const [[west, east], [south, north]] = [0, 1].map((axis) => extent(points.map((p) => p[axis])));
    const mPerPx = Math.max((east - west) / (width - 90), (north - south) / (height - 90), LEAST_SPAN_M / width);
    return { x: (west + east) / 2, y: (south + north) / 2, mPerPx };
  }

  function draw() {
    const [width, height] = [node.clientWidth, node.clientHeight];
    const all = fitted(width, height);
    view = { ...(chosen ?? all), width, height, isZoomed: chosen?.mPerPx < all.mPerPx };
    const axis = (centre, px) => ({ visible: false, range: [-1, 1].map((side) => centre + (side * px * view.mPerPx) / 2) });
    const { traces, labels } = layersOf(view);
    const isNew = !node.on;
    plot(node, traces, {
      height, margin: { l: 0, r: 0, t: 0, b: 0 }, annotations: labels,
      xaxis: axis(view.x, width), yaxis: axis(view.y, height),
      plot_bgcolor: study.outlines.some((outline) => outline.role === "water") ? "#f4f1ea" : "#f7fafc",
      // On a phone, a finger scrolls the page until the reader zooms in.
      dragmode: IS_TOUCHED && !chosen ? false : "pan",
    });
    if (isNew) listen();
    drawScaleBar(frame.querySelector(".scale"), view);
  }

  function listen() {
    node.on("plotly_relayout", () => {
      const [x, y] = [node.layout.xaxis, node.layout.yaxis].map((axis) => sum(axis.range) / 2);
      chosen = { x, y, mPerPx: view.mPerPx };
      redraw(node);
    });
    node.on("plotly_click", ({ points }) => points[0].customdata && chooseAmong(points[0].customdata));
  }

  function press(key) {
    const [east, north, factor] = MAP_KEYS[key] ?? [];
    const { x, y, mPerPx, width, height } = { ...view, ...chosen };
    chosen = factor
      ? { x: x + east * width * mPerPx, y: y + north * height * mPerPx, mPerPx: Math.min(Math.max(mPerPx * factor, 0.1), 1e5) }
      : null;
    redraw(node);
  }

  frame.addEventListener("keydown", (event) => {
    if (!(event.key in MAP_KEYS || event.key === "0") || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    press(event.key);
  });
  for (const button of frame.querySelectorAll("button")) button.onclick = () => press(button.dataset.key);
  keepDrawn(node, draw);
  return { redraw: () => redraw(node), showAll: () => press("0") };
}

function drawScaleBar(bar, { mPerPx, width }) {
  const most = (width / 4) * mPerPx;
  const power = 10 ** Math.floor(Math.log10(most));
  const metres = [5, 2, 1].find((step) => step * power <= most) * power;
  bar.style.width = `${metres / mPerPx}px`;
  bar.textContent = metres >= 1000 ? `${NUMBERS.format(metres / 1000)} km` : `${metres} m`;
}

// Names for as many points ({x, y, name, gap}) as fit, each on a side where it hides no mark.
function placeLabels(points, traces, view, most = 30) {
  const taken = traces.filter((trace) => trace.marker).flatMap(({ x, y, marker }) =>
    x.flatMap((east, n) => {
      const [centre, half] = [east / view.mPerPx, marker.size[n] / 2];
      return half > 2.5 ? [{ left: centre - half, right: centre + half, y: y[n] / view.mPerPx, half }] : [];
    }));
  const [middle, bottom] = [view.x / view.mPerPx, view.y / view.mPerPx - view.height / 2];
  // The scale bar and the buttons.
  for (const side of [-1, 1]) {
    const [left, right] = extent([0, 125].map((px) => middle + side * (view.width / 2 - px)));
    taken.push({ left, right, y: bottom + 20, half: 24 });
  }
  const labels = [];
  for (const { x, y, name, gap, isMinor } of points) {
    if (isMinor && !view.isZoomed) continue;
    const text = shortened(name, view.width < 500 ? 22 : 34);
    const isFree = (box) =>
      [box.left, box.right].every((edge) => Math.abs(edge - middle) < view.width / 2) &&
      !taken.some((other) => other.left < box.right && box.left < other.right && Math.abs(other.y - box.y) < 6 + other.half);
    // In a cluster, a name stands on its own station's side.
    const near = points.filter((other) => Math.hypot(other.x - x, other.y - y) < 12 * view.mPerPx);
    const side = Math.sign(sum(near.map((other) => x - other.x)));
    const box = [gap, -gap, gap + 14, -gap - 14]
      .filter((shift) => shift * side >= 0)
      .map((shift) => {
        const far = shift + Math.sign(shift) * (6.4 * text.length + 4);
        const [left, right] = extent([shift, far].map((px) => x / view.mPerPx + px));
        return { shift, left, right, y: y / view.mPerPx, half: 8 };
      })
      .find(isFree);
    if (!box || Math.abs(y - view.y) / view.mPerPx > view.height / 2 - 8) continue;
    taken.push(box);
    labels.push({
      x, y, text: plain(text), showarrow: false, xanchor: box.shift > 0 ? "left" : "right",
      xshift: box.shift, bgcolor: "rgba(255,255,255,0.7)", borderpad: 0,
    });
    if (labels.length === most) break;
  }
  return labels;
}
