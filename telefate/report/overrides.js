// The analyst's decisions, and the file that carries them to the next run.
const earlier = new Map(); // by fish: {fate, date, reason} as this run applied it
const decisions = new Map();
let savedText;

function startDecisions() {
  for (const fish of study.fish) {
    for (const { fate, time, note } of fish.overrides) earlier.set(fish, { fate, date: dayText(time), reason: note });
  }
  for (const [fish, decision] of earlier) decisions.set(fish, decision);
  savedText = overridesText();
  byId("decide").onsubmit = (event) => {
    event.preventDefault();
    decide(typedDecision());
  };
  byId("remove").onclick = () => {
    decide(undefined);
    byId("set").focus();
  };
  byId("new-fate").onchange = requireDate;
  byId("date-heard").onclick = () => (byId("new-date").value = chosenFish.last_heard);
  byId("date-end").onclick = () => (byId("new-date").value = dayText(study.end - DAY / 2));
  for (const button of document.querySelectorAll(".download")) button.onclick = download;
  addEventListener("beforeunload", (event) => {
    if (overridesText() !== savedText || isTyping()) event.preventDefault();
  });
  listDecisions();
}

const isSame = (decision, other) => ["fate", "date", "reason"].every((part) => decision?.[part] === other?.[part]);
const typedDecision = () => ({ fate: byId("new-fate").value, date: byId("new-date").value, reason: byId("new-reason").value.trim() });
const isTyping = () => chosenFish !== null && typedDecision().reason !== (decisions.get(chosenFish)?.reason ?? "");
const requireDate = () => (byId("new-date").required = !study.looks[byId("new-fate").value].isExcluded);

function stateOf(fish) {
  if (!decisions.has(fish)) return earlier.has(fish) ? "removed" : "";
  if (!earlier.has(fish)) return "new";
  return isSame(decisions.get(fish), earlier.get(fish)) ? "applied" : "changed";
}

function decide(decision) {
  if (decision) decisions.set(chosenFish, decision);
  else decisions.delete(chosenFish);
  fillForm();
  listDecisions();
}

function fillForm() {
  const fish = chosenFish;
  const { fate, date, reason } = decisions.get(fish) ?? { fate: fish.fate, date: fish.date ?? "", reason: "" };
  byId("new-fate").value = fate;
  Object.assign(byId("new-date"), { min: dayText(fish.released), value: date });
  byId("new-reason").value = reason;
  byId("remove").hidden = !decisions.has(fish);
  byId("date-heard").disabled = !fish.last_heard;
  const told = { "": "", applied: "This run applied it.", removed: "Removed. The rules will decide in the next run." };
  byId("decided").textContent = told[stateOf(fish)] ?? `Set to ${fateWords(fate)}. Download ${study.overrides.name} to keep it.`;
  requireDate();
}

function listDecisions() {
  const all = study.fish.filter(stateOf);
  const cell = (kind, content) => element("td", { className: `${kind}-column` }, content);
  byId("decisions").querySelector("tbody").replaceChildren(...all.map((fish) => {
    const { fate, date, reason } = decisions.get(fish) ?? earlier.get(fish);
    const link = element("a", { href: `#fish-${fish.number}` }, fish.fish);
    return element("tr", {}, cell("fish", link), cell("fate", fateLabel(fate)), cell("word", date), cell("prose", reason), cell("word", stateOf(fish)));
  }));
  for (const fish of chosenFish ? [chosenFish] : all) markDecided(fish, stateOf(fish));
  const isSaved = overridesText() === savedText;
  byId("decisions").hidden = !all.length && isSaved;
  byId("decisions").querySelector(".count").textContent = decisions.size;
  byId("unsaved").hidden = isSaved;
  byId("unsaved").querySelector("span").textContent = isSaved ? "" : "Your latest decisions are not saved.";
}

// Only the cells that the analyst changed are rewritten, so a time of day outlasts a new reason.
function overridesText() {
  const { header, columns, rows, fish: names } = study.overrides;
  const byName = new Map(study.fish.map((fish) => [fish.fish, fish]));
  function rowOf(fish, cells) {
    const [now, before] = [decisions.get(fish), earlier.get(fish)];
    if (!now) return [];
    const row = [...cells];
    if (!before) row[columns.fish] = fish.fish;
    for (const part of ["fate", "date", "reason"]) {
      if (now[part] !== before?.[part] || (!row[columns[part]] && !isSame(now, before))) row[columns[part]] = now[part];
    }
    // A cause is a detail of the fate that it was given with.
    if ("cause" in columns && now.fate !== before?.fate) row[columns.cause] = "";
    return [row];
  }
  const kept = rows.flatMap((cells, n) => (names[n] === null ? [cells] : rowOf(byName.get(names[n]), cells)));
  const added = [...decisions.keys()].filter((fish) => !earlier.has(fish)).flatMap((fish) => rowOf(fish, header.map(() => "")));
  return [header, ...kept, ...added].map((row) => `${row.map(csvCell).join(",")}\r\n`).join("");
}

// A spreadsheet runs no formula behind a zero-width space. Unlike an apostrophe, telefate drops
// that in reading, so the name or reason comes back as it was.
function csvCell(text) {
  const safe = /^(?![+-]\d*\.?\d+$)\s*[=+\-@]/.test(text) ? `\u200b${text}` : text;
  return /[",;|\t\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

function download() {
  savedText = overridesText();
  const mark = /[^\0-\x7f]/.test(savedText) ? "\ufeff" : ""; // Excel needs it to see UTF-8
  const href = URL.createObjectURL(new Blob([mark, savedText], { type: "text/csv" }));
  element("a", { href, download: study.overrides.name }).click();
  listDecisions();
  byId("download").focus(); // beside it stands where the file goes
}
