// What a map can show, each as traces in metres.
const PATH_COLOUR = "#5b2a86";
const RANGE_COLOUR = "#0072b2";
const BOLD_MOVES = 5;
const JOINED_PX = 22;
// The markers of the printed figures, as plotly.js and as text name them.
const MARKERS = {
  ">": ["triangle-right", "►"], X: ["x", "✖"], P: ["cross", "✚"], "^": ["triangle-up", "▲"],
  s: ["square", "■"], o: ["circle", "●"], d: ["diamond-tall", "♦"], D: ["diamond", "◆"],
  "<": ["triangle-left", "◄"], v: ["triangle-down", "▼"], "*": ["star", "★"], p: ["pentagon", "⬟"], h: ["hexagon", "⬢"],
};
const symbolOf = (look) => (MARKERS[look.marker] ?? MARKERS.o)[0];
const glyphOf = (look) => (MARKERS[look.marker] ?? MARKERS.o)[1];
const xyOf = (place) => [place.x, place.y];

function markersTrace(points, marker) {
  const each = (name) => points.map((point) => point[name]);
  return {
    mode: "markers", x: each("x"), y: each("y"), hovertext: each("hover"), hoverinfo: "text",
    customdata: each("fish"), marker: { size: each("size"), opacity: 0.9, line: { color: "#fff", width: 1 }, ...marker },
  };
}

function siteTraces() {
  const linesOf = (role, isLine) => study.outlines.find((outline) => outline.role === role && outline.isLine === isLine)?.lines ?? [];
  return [
    ...Object.entries(study.areaColours).map(([role, colour]) => filledTrace(linesOf(role, false), colour, { color: "#9dbdd2", width: 0.6 })),
    ...study.lineRoles.map((role) => linesTrace(linesOf(role, true), { color: study.roles[role].colour, width: study.roles[role].isOutward ? 3 : 1.6 })),
  ];
}

const allPlaces = () => study.places.filter(isMapped).map(xyOf);

function rangesTrace(places) {
  const angles = Array.from({ length: 33 }, (_, n) => (n * Math.PI) / 16);
  const rings = places.map(({ x, y, range_m }) => angles.map((a) => [x + range_m * Math.cos(a), y + range_m * Math.sin(a)]));
  return filledTrace(rings, "rgba(0,114,178,0.08)", { color: "rgba(0,114,178,0.35)", width: 0.7 });
}

// Stations ({x, y, role, count, hover}), with areas by count. Those that heard nothing are hollow.
function stationsTrace(stations, most, widestPx) {
  for (const station of stations) station.size = Math.sqrt(36 + ((widestPx ** 2 - 36) * station.count) / Math.max(most, 1));
  const ordered = [...stations].sort((a, b) => b.count - a.count);
  const colours = (heard) => ordered.map((station) => (station.count > 0 === heard ? study.roles[station.role].colour : "#fff"));
  return markersTrace(ordered, {
    symbol: ordered.map((station) => symbolOf(study.roles[station.role])), color: colours(true), line: { color: colours(false), width: 1 },
  });
}

function fixesTrace(fixes) {
  const points = fixes.map(({ fish, visit }) => ({
    x: visit.place.x, y: visit.place.y, size: 5, fish: [fish.number],
    hover: hoverText(fish.fish, `found by hand on ${timeText(visit.first)}`),
  }));
  return markersTrace(points, { color: FIX_COLOUR, opacity: 0.7, line: { width: 0 } });
}

// Where fish ({fish, visit}) of one fate were last heard. Marks that would overlap become one,
// and at a station each fate has its own side.
function endsTrace(ends, fate, view, opacity) {
  const { colour, words } = study.looks[fate];
  const fates = Object.keys(study.looks);
  const angle = Math.PI * (0.35 + (2 * fates.indexOf(fate)) / fates.length);
  const marks = [];
  for (const end of ends) {
    const { place } = end.visit;
    const near = marks.find((mark) => Math.hypot(mark.place.x - place.x, mark.place.y - place.y) < JOINED_PX * view.mPerPx);
    if (near) near.here.push(end);
    else marks.push({ place, here: [end] });
  }
  const points = marks.map(({ place, here }) => {
    const asideM = isFix(place) ? 0 : 13 * view.mPerPx;
    const lines = here.slice(0, 8).map(({ fish, visit }) =>
      `${shortened(fish.fish, 24)}: ${dayText(visit.last)}, ${shortened(placeName(visit.place), 24)}`);
    return {
      x: place.x + asideM * Math.cos(angle), y: place.y + asideM * Math.sin(angle),
      size: Math.min(6 + 1.8 * Math.sqrt(here.length), 14), fish: here.map((end) => end.fish.number),
      hover: hoverText(`${here.length} ${words}, last heard`, ...lines, ...(here.length > 8 ? ["…"] : [])),
    };
  });
  return markersTrace(points, { symbol: symbolOf(study.looks[fate]), color: colour, opacity, line: { color: INK, width: 0.6 } });
}

// Each move between these visits, in order, as its two places with the lower number first.
function movesOf(visits) {
  return visits.slice(1).flatMap((visit, n) => (visit.at === visits[n].at ? [] : [[visits[n].at, visit.at].sort((a, b) => a - b)]));
}

function routesOf(moves) {
  const distinct = [...grouped(moves, (move) => move.join(" "))];
  return distinct.map(([key, [move]]) => study.detours[key] ?? move.map((at) => xyOf(study.places[at])));
}

// Between places whose ranges overlap, a tag need not have moved at all.
function isTrueMove(move) {
  const [from, to] = move.map((at) => study.places[at]);
  return Math.hypot(from.x - to.x, from.y - to.y) >= from.range_m + to.range_m;
}

function pathTraces(visits) {
  const moves = movesOf(visits);
  return [
    linesTrace(routesOf(moves), { color: PATH_COLOUR, width: 1.2 }, { opacity: 0.4 }),
    linesTrace(routesOf(moves.filter(isTrueMove).slice(-BOLD_MOVES)), { color: PATH_COLOUR, width: 2.6 }),
  ];
}

// Rings around the first and the last of these visits.
function pathEndsTrace(visits) {
  const ends = visits.length ? [[visits[0], "first"], [visits.at(-1), "last"]] : [];
  const trace = markersTrace(ends.map(([{ place }]) => ({ x: place.x, y: place.y, size: 24 })), {
    symbol: "circle-open", color: PATH_COLOUR, line: { width: [1, 2.6] },
  });
  return {
    ...trace, mode: "markers+text", hoverinfo: "skip", text: ends.map((end) => end[1]),
    textposition: ["bottom center", "top center"],
    textfont: { color: PATH_COLOUR, weight: 700, shadow: Array(4).fill("0 0 3px #fff").join(", ") },
  };
}
