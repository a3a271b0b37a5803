// The study, unpacked from the page, and small helpers. Times are minutes on the study's clock.
const DAY = 1440;
const study = {};

async function unpackStudy() {
  const text = atob(byId("payload").textContent);
  const bytes = new Uint8Array(text.length);
  for (let n = 0; n < text.length; n++) bytes[n] = text.charCodeAt(n);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  Object.assign(study, await new Response(stream).json());
  let time = 0;
  let row = 0;
  study.visits.last = study.visits.sinceLast.map((step) => (time += step));
  study.fish.forEach((fish, number) => {
    Object.assign(fish, { number, firstVisit: row });
    row += fish.nVisits;
  });
  [study.start, study.end] = [study.edges[0], study.edges.at(-1)];
}

function visitAt(row) {
  const { place, last, length, count } = study.visits;
  return {
    row, at: place[row], place: study.places[place[row]], count: count[row],
    first: last[row] - length[row], last: last[row],
  };
}

const visitsOf = (fish) => Array.from({ length: fish.nVisits }, (_, n) => visitAt(fish.firstVisit + n));
const isFix = (place) => place.station < 0;
const isMapped = (place) => place.x !== null;
const placeName = (place) => (isFix(place) ? "hand tracking" : study.stations[place.station].name);
const fateWords = (fate) => study.looks[fate].words;

// A station's spans of listening that touch a period, cut to it.
function spansWithin(spans, start, end) {
  return spans
    .map((span) => ({ ...span, start: Math.max(span.start ?? start, start), end: Math.min(span.end ?? end, end) }))
    .filter((span) => span.start < span.end);
}

// The parts of a period that no span covers. Spans come in order of their starts.
function gapsWithin(spans, start, end) {
  const gaps = [];
  for (const span of [...spansWithin(spans, start, end), { start: end, end }]) {
    if (span.start > start) gaps.push({ start, end: span.start });
    start = Math.max(start, span.end);
  }
  return gaps;
}

const timeText = (minutes) => new Date(minutes * 60000).toISOString().slice(0, 16).replace("T", " ");
const dayText = (minutes) => timeText(minutes).slice(0, 10);
const NUMBERS = new Intl.NumberFormat("en");
const counted = (n, one, many = `${one}s`) => `${NUMBERS.format(n)} ${n === 1 ? one : many}`;
const inOrder = new Intl.Collator("en", { numeric: true }).compare;
const sum = (values) => values.reduce((total, value) => total + value, 0);
const extent = (values) =>
  values.reduce(([low, high], value) => [Math.min(low, value), Math.max(high, value)], [Infinity, -Infinity]);

function grouped(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(item);
  }
  return groups;
}

const byId = (id) => document.getElementById(id);

// Strings become text nodes, so no name is ever parsed as markup.
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const fateLabel = (fate) => element("span", { className: `fate ${fate}` }, fateWords(fate));
