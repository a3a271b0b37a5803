// The map of the whole study, with its slider and its key.
const MOST_FIXES = 4000;
const PLAY_MS = 700;
const hiddenLayers = new Set();
let overviewMap;

function startOverview() {
  for (const [fate, look] of Object.entries(study.looks)) if (look.isExcluded) hiddenLayers.add(fate);
  const heard = study.fish.filter((fish) => fish.nVisits);
  const ends = heard.map((fish) => ({ fish, visit: visitAt(fish.firstVisit + fish.nVisits - 1) })).filter((end) => isMapped(end.visit.place));
  const fixes = study.places.some(isFix)
    ? heard.flatMap((fish) => visitsOf(fish).filter(({ place }) => isFix(place) && isMapped(place)).map((visit) => ({ fish, visit })))
    : [];
  const points = allPlaces();
  overviewMap = startMap(byId("site-map"), () => points, (view) => overviewLayers(view, fixes, ends));
  startKey(fixes, ends);
  startSlider();
  byId("path-of").append(...study.fish.map((fish) => new Option(fish.fish, fish.number)));
  byId("path-of").onchange = ({ target }) => (target.value ? chooseFish(study.fish[target.value]) : overviewMap.redraw());
}

// The slider's first stop is all dates.
function shownPeriod() {
  const number = byId("period").valueAsNumber;
  const [start, end] = number ? study.edges.slice(number - 1) : [-Infinity, Infinity];
  return { number, start, end };
}

// Each station that listened in the period, where it last stood then.
function stationsIn({ number, start, end }) {
  const totals = new Map(study.totals[number].map(([station, ...counts]) => [station, counts]));
  return study.stations.flatMap((station, n) => {
    const [count, nFish] = totals.get(n) ?? [0, 0];
    const span = spansWithin(station.spans, start, end).at(-1) ?? (count || !number ? station.spans.at(-1) : null);
    const place = study.places[span?.place];
    if (!place || !isMapped(place)) return [];
    const hover = hoverText(station.name, `${place.role} ${place.zone}`, `${counted(count, "detection")} of ${counted(nFish, "fish", "fish")}`);
    return [{ ...place, name: station.name, count, hover }];
  });
}

function overviewLayers(view, fixes, ends) {
  const period = shownPeriod();
  const isShown = (layer) => !hiddenLayers.has(layer);
  const isThen = (visit) => visit.last >= period.start && visit.first < period.end;
  const stations = stationsIn(period).filter((station) => isShown(station.role));
  const comparable = period.number ? study.totals.slice(1).flat() : study.totals[0];
  const most = extent(comparable.filter(([station]) => station >= 0).map((row) => row[1]))[1];
  const found = isShown("fixes") ? fixes.filter((fix) => isThen(fix.visit)) : [];
  const every = Math.ceil(found.length / MOST_FIXES);
  const fish = study.fish[byId("path-of").value];
  const path = fish ? visitsOf(fish).filter((visit) => isMapped(visit.place) && isThen(visit)) : [];
  const ended = grouped(ends.filter((end) => isShown(end.fish.fate) && isThen(end.visit)), (end) => end.fish.fate);
  const traces = [
    ...siteTraces(),
    rangesTrace(isShown("ranges") ? stations : []),
    ...pathTraces(path),
    fixesTrace(found.filter((_, n) => n % every === 0)),
    stationsTrace(stations, most, view.width < 500 ? 16 : 22),
    ...[...ended].map(([fate, itsEnds]) => endsTrace(itsEnds, fate, view, path.length ? 0.3 : 1)),
    pathEndsTrace(path),
  ];
  tellPeriod(period, [every > 1 && `1 in ${every} fixes drawn`, fish && !path.length && `${fish.fish} was not heard`]);
  return { traces, labels: isShown("names") ? placeLabels(namedPoints(stations), traces, view) : [] };
}

// A gate or creek is named once. Where there are such, other stations wait for a closer look.
function namedPoints(stations) {
  const zones = [...grouped(stations.filter((station) => station.zone), (station) => station.zone)].map(([name, members]) => ({
    name, gap: 24, x: sum(members.map((p) => p.x)) / members.length, y: sum(members.map((p) => p.y)) / members.length,
  }));
  const others = stations.filter((station) => !station.zone).sort((a, b) => b.count - a.count);
  return [...zones, ...others.map((station) => ({ ...station, gap: station.size / 2 + 3, isMinor: zones.length > 0 }))];
}

function tellPeriod({ number, start, end }, remarks) {
  const month = () => new Date(start * 60000).toLocaleDateString("en", { month: "long", year: "numeric", timeZone: "UTC" });
  const names = { month, week: () => `${dayText(start)} to ${dayText(end - DAY / 2)}`, day: () => dayText(start) };
  const name = number ? names[study.step]() : "All dates";
  const totalOf = (byHand) => sum(study.totals[number].filter(([station]) => station < 0 === byHand).map((row) => row[1]));
  const totals = [`${counted(totalOf(false), "detection")} at stations`, totalOf(true) && `${NUMBERS.format(totalOf(true))} by hand`];
  byId("period-name").textContent = name;
  byId("period").setAttribute("aria-valuetext", name);
  byId("period-totals").textContent = [...totals, ...remarks].filter(Boolean).join(" · ");
}

function startSlider() {
  const [slider, button] = [byId("period"), byId("play")];
  let timer = null;
  function play(isOn) {
    clearInterval(timer);
    timer = isOn ? setInterval(advance, PLAY_MS) : null;
    button.textContent = isOn ? "Pause" : "Play";
  }
  function advance() {
    slider.value = (slider.valueAsNumber + 1) % study.edges.length;
    if (!slider.valueAsNumber) play(false);
    overviewMap.redraw();
  }
  slider.max = study.edges.length - 1;
  slider.oninput = () => {
    play(false);
    overviewMap.redraw();
  };
  button.onclick = () => play(timer === null);
}

function startKey(fixes, ends) {
  function entry(layer, words, glyph, colour) {
    const box = element("input", { type: "checkbox", checked: !hiddenLayers.has(layer) });
    box.onchange = () => {
      hiddenLayers[box.checked ? "delete" : "add"](layer);
      overviewMap.redraw();
    };
    return element("label", {}, box, element("i", { style: `color: ${colour}`, ariaHidden: "true" }, glyph), words);
  }
  const group = (title, entries) => element("div", { hidden: !entries.length }, element("h4", {}, title), ...entries);
  const roles = Object.entries(study.roles).filter(([role]) => study.places.some((place) => !isFix(place) && place.role === role));
  const fates = Object.entries(study.looks).filter(([fate]) => ends.some((end) => end.fish.fate === fate));
  byId("layers").append(
    group("Detections", [
      ...roles.map(([role, look]) => entry(role, look.words, glyphOf(look), look.colour)),
      ...(fixes.length ? [entry("fixes", "hand tracking", "•", FIX_COLOUR)] : []),
      entry("ranges", "receiver range", "◯", RANGE_COLOUR),
      entry("names", "names", "a", INK),
    ]),
    group("Last positions", fates.map(([fate, look]) => entry(fate, look.words, glyphOf(look), look.colour))),
  );
}
