// The chosen fish: its fate and why, its detections and its path.
let chosenFish = null;
let fishMap;

function startPanel(first) {
  const isEnding = () => byId("ending").ariaPressed === "true";
  keepDrawn(byId("timeline"), () => drawTimeline(chosenFish, isEnding()));
  const mapped = () => visitsOf(chosenFish).filter((visit) => isMapped(visit.place));
  const inView = () => {
    const visits = mapped();
    return visits.length > 1 ? [...routesOf(movesOf(visits)).flat(), ...aroundPlace(visits.at(-1).place)] : allPlaces();
  };
  fishMap = startMap(byId("fish-map"), inView, (view) => fishLayers(mapped(), view));
  for (const id of ["whole", "ending"]) {
    byId(id).onclick = () => {
      for (const other of ["whole", "ending"]) byId(other).ariaPressed = String(other === id);
      redraw(byId("timeline"));
    };
  }
  showFish(first);
}

const aroundPlace = ({ x, y, range_m }) => [-2, 2].map((side) => [x + side * range_m, y + side * range_m]);

function chooseFish(fish) {
  if (!showFish(fish)) return;
  byId("path-of").value = fish.number;
  overviewMap.redraw();
}

// One mark on the map may stand for several fish; each click takes the next.
function chooseAmong(numbers) {
  chooseFish(study.fish[numbers[(numbers.indexOf(chosenFish.number) + 1) % numbers.length]]);
  revealPanel(true);
}

function revealPanel(takesFocus) {
  byId("panel").scrollIntoView();
  if (takesFocus) byId("panel").focus({ preventScroll: true });
}

// False if the reader would rather finish the decision that they were typing.
function showFish(fish) {
  if (fish === chosenFish) return true;
  if (isTyping() && !confirm(`Your decision on ${chosenFish.fish} is not set. Leave it?`)) return false;
  chosenFish = fish;
  const detections = counted(sum(visitsOf(fish).map((visit) => visit.count)), "detection");
  const last = fish.last_heard ? [`last heard on ${fish.last_heard} at ${fish.last_place}`] : [];
  const texts = {
    "fish-name": fish.fish,
    "fish-tag": [`Released on ${dayText(fish.released)}`, ...tagFacts(fish), detections, ...last].join(" · "),
    "fish-evidence": fish.evidence,
    "fish-rule": `rule: ${fish.rule}`,
    "fish-counted": fish.counted ? "Counted in the headline rates." : `Not counted in the headline rates (${fish.not_counted_because}).`,
    "fish-assumed": fish.p_note ? `Assumed, not observed: ${fish.p_note}` : "",
    "fish-review": fish.review ? `To review: ${fish.review_reason}` : "",
    "fish-joined": fish.joinedDays
      ? `To keep this page small, its earlier visits to each station are joined within ${counted(fish.joinedDays, "day")}, ` +
        "so a bar may span absences and the faint path is approximate. Its last 100 visits are exact."
      : "",
  };
  for (const [id, text] of Object.entries(texts)) byId(id).textContent = text;
  byId("fish-fate").replaceChildren(fateLabel(fish.fate), fish.cause ? ` (${fish.cause.replaceAll("_", " ")})` : "", fish.date ? ` on ${fish.date}` : "");
  byId("fish-notes").replaceChildren(...notesOn(fish).map((note) => element("li", {}, note)));
  showChances(fish);
  fillForm();
  markChosen();
  scrollListTo(fish.row);
  redraw(byId("timeline"));
  fishMap.showAll();
  return true;
}

function tagFacts(fish) {
  const traits = Object.entries(fish.traits).filter(([, value]) => value !== null && value !== "");
  return [...fish.tags.map((tag) => tag.transmitter).filter(Boolean), ...traits.slice(0, 6).map((trait) => trait.join(": "))];
}

// Certainty is never claimed by rounding.
function percent(chance) {
  if (chance > 0 && chance < 0.005) return "<1%";
  if (chance >= 0.995 && chance < 1) return ">99%";
  return `${Math.round(100 * chance)}%`;
}

function showChances(fish) {
  const { causes, byCause, pooled } = study.modelledFates;
  const isKnown = (fate) => fish[`p_${fate}`] !== null;
  const known = (causes.every(isKnown) ? byCause : pooled).filter(isKnown);
  byId("fish-chances").hidden = !known.length;
  byId("fish-given").hidden = !fish.isGiven;
  byId("fish-modelled").hidden = fish.isGiven;
  byId("fish-chances").querySelector("dl").replaceChildren(...known.flatMap((fate) => [
    element("dt", {}, fate in study.looks ? fateWords(fate) : "dead, of either cause"),
    element("dd", { className: fate, style: `--chance: ${100 * fish[`p_${fate}`]}%` }, percent(fish[`p_${fate}`])),
  ]));
}

function notesOn(fish) {
  const signed = new Intl.NumberFormat("en", { signDisplay: "exceptZero", minimumFractionDigits: 3 }).format;
  const effects = (other) => ["F", "M", "Z"].filter((rate) => other[`${rate}_change`] !== null).map((rate) => `${rate}\u00a0${signed(other[`${rate}_change`]).replace("-", "−")}`);
  return [
    ...fish.reports.map(({ fate, time, note }) => `Reported ${fateWords(fate)} on ${dayText(time)}. ${note}`),
    ...fish.changes.map(({ scenario, fate, chance }) => `Under “${scenario}”: ${fateWords(fate)}${chance < 1 ? `, with a chance of ${percent(chance)}` : ""}.`),
    ...fish.influence.filter((other) => effects(other).length).map((other) => `Were its fate “${fateWords(other.other_fate)}”, the yearly rates would change by ${effects(other).join(", ")}.`),
  ];
}

function fishLayers(visits, view) {
  const here = grouped(visits.filter((visit) => !isFix(visit.place)), (visit) => visit.place.station);
  const stations = study.stations.flatMap((station, n) => {
    const place = here.get(n)?.at(-1).place ?? study.places[station.spans.at(-1).place];
    const count = sum((here.get(n) ?? []).map((visit) => visit.count));
    return isMapped(place) ? [{ ...place, name: station.name, gap: 14, count, hover: hoverText(station.name, counted(count, "detection")) }] : [];
  });
  const heard = stations.filter((station) => station.count).sort((a, b) => b.count - a.count);
  const isLast = (station) => station.station === visits.at(-1).place.station;
  const traces = [
    ...siteTraces(),
    ...pathTraces(visits),
    stationsTrace(stations, heard[0]?.count ?? 0, 16),
    fixesTrace(visits.filter((visit) => isFix(visit.place)).map((visit) => ({ fish: chosenFish, visit }))),
    pathEndsTrace(visits),
  ];
  const named = [...heard.filter(isLast), ...heard.filter((station) => !isLast(station))];
  return { traces, labels: placeLabels(named, traces, view, 5) };
}
