// Plots with time across and a row for each station: one fish's detections, and the receivers' uptime.
const ROW_PX = 17;
const SENSOR_PX = 84;
const DEAF_COLOUR = "#e4e8ec";
const SENSORS = { depth: "depth (m)", acceleration: "acceleration (m/s²)", signal: "mortality signal" };

// By role, and within it along the array's longer side, so that neighbours stay neighbours.
function orderedStations() {
  const mapped = study.places.filter(isMapped);
  const [width, height] = ["x", "y"].map((axis) => extent(mapped.map((place) => place[axis]))).map(([low, high]) => high - low);
  const placeOf = (station) => study.places[station.spans.at(-1).place];
  const rank = (place) => Object.keys(study.roles).indexOf(place.role);
  const along = (place) => (width > height ? place.x : -place.y);
  return [...study.stations].sort((a, b) => rank(placeOf(a)) - rank(placeOf(b)) || along(placeOf(a)) - along(placeOf(b)));
}

function rowsAxis(names, rowPx, node) {
  const every = Math.ceil(12 / rowPx);
  const rows = names.map((_, row) => row).filter((row) => row % every === 0);
  return {
    range: [names.length - 0.4, -0.6], tickvals: rows, fixedrange: true, zeroline: false, gridcolor: GRID, automargin: true,
    ticktext: rows.map((row) => `${plain(shortened(names[row], node.clientWidth < 500 ? 17 : 38))} `),
  };
}

function timeAxis(start, end, node) {
  const nticks = node.clientWidth < 500 ? 4 : 9;
  return { type: "date", range: [start, end].map(timeText), gridcolor: GRID, tickangle: 0, nticks };
}

function boxesTrace(spansByRow, colour, half = 0.42) {
  const rings = spansByRow.flatMap((spans, row) =>
    spans.map(({ start, end }) => [[start, -half], [end, -half], [end, half], [start, half]].map(([time, up]) => [timeText(time), row + up])));
  return filledTrace(rings, colour);
}

function drawTimeline(fish, isEnding) {
  const node = byId("timeline");
  const visits = visitsOf(fish);
  const heard = new Set(visits.map((visit) => study.stations[visit.place.station]));
  const stations = orderedStations().filter((station) => heard.has(station));
  const names = [...stations.map((station) => station.name), ...(heard.has(undefined) ? ["hand tracking"] : [])];
  const rowOf = new Map(stations.map((station, row) => [study.stations.indexOf(station), row])).set(-1, stations.length);
  const events = eventsOf(fish);
  const lastHeard = visits.at(-1)?.last ?? fish.released;
  const times = [fish.released, lastHeard, visits[0]?.first ?? lastHeard, ...events.map((event) => event.time)];
  const [start, end] = extent([...times, Math.min(study.end, Math.max(fish.expires ?? Infinity, lastHeard + 90 * DAY))]);
  const margin = Math.max(0.02 * (end - start), DAY);
  const [left, right] = isEnding ? [lastHeard - 60 * DAY, lastHeard + 10 * DAY] : [start - margin, end + margin];

  const rowPx = Math.min(ROW_PX, 520 / names.length);
  const rowsPx = Math.max(rowPx * names.length, 50);
  const kinds = Object.keys(SENSORS).filter((kind) => visits.some((visit) => study.visits[`${kind}_low`]?.[visit.row] != null));
  const plotPx = rowsPx + kinds.length * SENSOR_PX;
  const byLook = grouped(visits, (visit) => (isFix(visit.place) ? "hand tracking" : visit.place.role));
  const colourOf = (look) => study.roles[look]?.colour ?? FIX_COLOUR;
  const bar = (visit) => {
    const hover = hoverText(placeName(visit.place), counted(visit.count, "detection"), `${timeText(visit.first)} to ${timeText(visit.last)}`);
    return [visit.first, visit.last].map((time) => [timeText(time), rowOf.get(visit.place.station), hover]);
  };
  const deaf = stations.map((station) => gapsWithin(station.spans, Math.min(left, start), Math.max(right, end)));
  const traces = [
    boxesTrace(deaf, DEAF_COLOUR),
    ...[...byLook].map(([look, itsVisits]) => linesTrace(itsVisits.map(bar), { color: colourOf(look), width: Math.min(6, rowPx) })),
    ...kinds.map((kind, n) => sensorTrace(kind, visits, `y${n + 2}`)),
  ];
  const shown = events.filter((event) => left <= event.time && event.time <= right);
  const { labels, lines } = eventLabels(shown, (time) => (time - left) / (right - left), node.clientWidth - 140);
  const layout = {
    height: plotPx + 14 * lines + 46, margin: { l: 40, r: 8, t: 14 * lines + 6, b: 40 }, dragmode: IS_TOUCHED ? false : "zoom",
    xaxis: { ...timeAxis(left, right, node), anchor: kinds.length ? `y${kinds.length + 1}` : "y" },
    yaxis: { ...rowsAxis(names.length ? names : ["never heard"], rowPx, node), domain: [1 - rowsPx / plotPx, 1] },
    shapes: shown.map(({ time, colour, dash }) => ({
      type: "line", x0: timeText(time), x1: timeText(time), yref: "paper", y0: 0, y1: 1, layer: "between", line: { color: colour, width: 1.3, dash },
    })),
    annotations: labels,
  };
  kinds.forEach((kind, n) => {
    const bottom = (kinds.length - 1 - n) * SENSOR_PX;
    const domain = [bottom / plotPx, (bottom + SENSOR_PX - 24) / plotPx];
    const scale = kind === "signal" ? { tickvals: [0, 1], ticktext: ["off", "on"], range: [-0.3, 1.3] } : { autorange: kind === "depth" ? "reversed" : true, nticks: 4 };
    layout[`yaxis${n + 2}`] = { domain, fixedrange: true, zeroline: false, gridcolor: GRID, ...scale };
    labels.push({ text: SENSORS[kind], xref: "paper", x: 0, yref: "paper", y: domain[1], yanchor: "bottom", showarrow: false, bgcolor: "#fff" });
  });
  const isNew = !node.on;
  plot(node, traces, layout);
  if (isNew) node.on("plotly_doubleclick", () => redraw(node));

  const swatch = (words, colour) => element("span", { className: "swatch", style: `--swatch: ${colour}` }, words);
  byId("timeline-key").replaceChildren(
    ...[...byLook.keys()].map((look) => swatch(study.roles[look]?.shortWords ?? look, colourOf(look))),
    ...(deaf.flat().length ? [swatch("not listening", DEAF_COLOUR)] : []),
    ...(kinds.length ? [swatch("range of readings in a visit, less outliers", INK)] : []),
    ...(IS_TOUCHED ? [] : [element("span", { className: "screen" }, "Drag to zoom in; double-click to return.")]),
  );
}

function sensorTrace(kind, visits, yaxis) {
  const lines = visits.flatMap(({ row, first, last, place }) => {
    const [low, high] = ["low", "high"].map((end) => study.visits[`${kind}_${end}`][row]);
    if (low === null) return [];
    const hover = hoverText(placeName(place), timeText(first), `${SENSORS[kind]}: ${low === high ? low : `${low} to ${high}`}`);
    return [[low, high].map((value) => [timeText((first + last) / 2), value, hover])];
  });
  return linesTrace(lines, { color: INK, width: 3 }, { yaxis, opacity: 0.7 });
}

function eventsOf(fish) {
  const quiet = { colour: "#7d8a96", dash: "dot" };
  const reports = fish.reports.map(({ time, fate }) => ({ time, words: `reported ${fateWords(fate)}`, ...quiet }));
  const noon = fish.date && Date.parse(fish.date) / 60000 + DAY / 2;
  return [
    ...(fish.date ? [{ time: noon, words: fateWords(fish.fate), colour: INK, dash: "solid" }] : []),
    { time: fish.released, words: "released", ...quiet },
    ...reports,
    ...(fish.expires !== null && fish.expires < study.end ? [{ time: fish.expires, words: "battery ends", ...quiet }] : []),
  ];
}

// Each event's name above the plot, on the lowest of three lines that has room for it.
function eventLabels(events, shareOf, widthPx) {
  const taken = [[], [], []];
  const labels = events.flatMap(({ time, words, dash }) => {
    const side = shareOf(time) > 0.5 ? -1 : 1;
    const [left, right] = extent([0, side * (7 * words.length + 6)].map((px) => shareOf(time) * widthPx + px));
    const line = taken.findIndex((boxes) => boxes.every((box) => box.right < left || right < box.left));
    if (line < 0) return [];
    taken[line].push({ left, right });
    return [{
      x: timeText(time), yref: "paper", y: 1, yanchor: "bottom", yshift: 14 * line, xanchor: side > 0 ? "left" : "right",
      text: dash === "solid" ? `<b>${words}</b>` : words, showarrow: false, borderpad: 0,
    }];
  });
  return { labels, lines: taken.filter((boxes) => boxes.length).length };
}

function drawUptime() {
  const node = byId("uptime");
  const { start, end } = study;
  const stations = orderedStations();
  const gaps = stations.map((station) => gapsWithin(station.spans, start, end));
  const shares = gaps.map((itsGaps) => 1 - sum(itsGaps.map((gap) => gap.end - gap.start)) / (end - start));
  const rowPx = Math.min(15, 900 / stations.length);
  const within = (name) => stations.map((station) => spansWithin(station[name], start, end));
  const ends = (spansByRow, words) => spansByRow.flatMap((spans, row) => spans.map((span) => {
    const hover = hoverText(stations[row].name, words(span), `${dayText(span.start)} to ${dayText(span.end - 1)}`);
    return Array.from({ length: 9 }, (_, n) => [timeText(span.start + (n * (span.end - span.start)) / 8), row, hover]);
  }));
  const hovers = [...ends(within("spans"), (span) => span.receiver), ...ends(within("silences"), () => "unusually silent"), ...ends(gaps, () => "not listening")];
  const traces = [
    boxesTrace(within("spans"), "#7fb8d8", 0.36), boxesTrace(within("silences"), "#e69f00", 0.36),
    boxesTrace(gaps, DEAF_COLOUR, 0.36), linesTrace(hovers, { width: 0 }),
  ];
  const names = stations.map((station) => station.name);
  const { tickvals } = rowsAxis(names, rowPx, node);
  // Rounded down, so that 100% means no gap at all.
  const annotations = tickvals.map((y) => ({
    y, text: `${Math.floor(100 * shares[y])}%`, xref: "paper", x: 1, xanchor: "left", showarrow: false,
  }));
  plot(node, traces, {
    height: rowPx * stations.length + 50, margin: { l: 40, r: 40, t: 6, b: 40 }, dragmode: false, hoverdistance: 80, annotations,
    xaxis: timeAxis(start, end, node), yaxis: { ...rowsAxis(names, rowPx, node), showgrid: false },
  });
}
