// The list of fish: searching, sorting and stepping through it. Its rows are in the page already.
const REVIEW_COLUMN = 3;
const fishOfRow = new Map();
const listBody = () => byId("fish-list").tBodies[0];
const listedFish = () => [...listBody().rows].filter((row) => !row.hidden).map((row) => fishOfRow.get(row));
const linkedFish = (link) => study.fish[link.hash.match(/^#fish-(\d+)$/)?.[1]];

function startList() {
  for (const row of listBody().rows) {
    const link = row.querySelector("a");
    const fish = linkedFish(link);
    const words = [...[...row.cells].map((cell) => cell.textContent), fish.last_place, ...tagFacts(fish)];
    Object.assign(fish, { row, words: words.join(" ").toLowerCase() });
    Object.assign(link, { tabIndex: -1, title: fish.fish });
    fishOfRow.set(row, fish);
  }
  for (const heading of byId("fish-list").tHead.rows[0].cells) {
    heading.replaceChildren(element("button", { type: "button", onclick: () => sortList(heading) }, heading.textContent));
  }
  byId("search").oninput = byId("only").onchange = filterList;
  byId("search").onkeydown = (event) => event.key === "Enter" && listedFish().length && chooseFish(listedFish()[0]);
  byId("previous").onclick = () => stepList(-1);
  byId("next").onclick = () => stepList(1);
  listBody().onkeydown = (event) => {
    const step = { ArrowUp: -1, ArrowDown: 1, PageUp: -10, PageDown: 10, Home: -Infinity, End: Infinity }[event.key];
    if (!step) return;
    event.preventDefault();
    stepList(step, fishOfRow.get(event.target.closest("tr")));
    chosenFish.row.querySelector("a").focus({ preventScroll: true });
  };
  // A fish's name is a link wherever it stands.
  document.addEventListener("click", (event) => {
    const link = event.target.closest("a[href^='#fish-']");
    const row = event.target.closest("#fish-list tbody tr");
    if (!link && !row) return;
    event.preventDefault();
    chooseFish(row ? fishOfRow.get(row) : linkedFish(link));
    if (row) row.querySelector("a").focus({ preventScroll: true });
    const isBeside = byId("panel").getBoundingClientRect().left > listBody().getBoundingClientRect().right;
    if (!row || !isBeside || byId("panel").getBoundingClientRect().top < 0) revealPanel(!row);
  });
  filterList();
}

function filterList() {
  const words = byId("search").value.toLowerCase().split(/\s+/);
  const only = byId("only").value;
  for (const fish of study.fish) {
    const isKind = !only || ({ review: fish.review, uncounted: !fish.counted }[only] ?? fish.fate === only);
    fish.row.hidden = !(isKind && words.every((word) => fish.words.includes(word)));
  }
  byId("listed").textContent = `${NUMBERS.format(listedFish().length)} of ${counted(study.fish.length, "fish", "fish")}.`;
  markChosen();
}

function sortList(heading) {
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  const isNumber = heading.classList.contains("number-column");
  const keyed = [...listBody().rows].map((row) => {
    const text = row.cells[heading.cellIndex].textContent;
    return { row, key: isNumber ? text.replaceAll(",", "") : text };
  });
  keyed.sort((a, b) => sign * (!a.key - !b.key || inOrder(a.key, b.key)));
  for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  listBody().append(...keyed.map(({ row }) => row));
  markChosen();
}

function stepList(step, from = chosenFish) {
  const listed = listedFish();
  chooseFish(listed[Math.min(Math.max(listed.indexOf(from) + step, 0), listed.length - 1)]);
}

// The list is one stop for the Tab key: the chosen fish, or else the first.
function markChosen() {
  const listed = listedFish();
  const place = listed.indexOf(chosenFish);
  listBody().querySelector("[aria-current]")?.removeAttribute("aria-current");
  listBody().querySelector("[tabindex='0']")?.setAttribute("tabindex", -1);
  chosenFish?.row.setAttribute("aria-current", "true");
  listed[Math.max(place, 0)]?.row.querySelector("a").setAttribute("tabindex", 0);
  byId("previous").disabled = place < 1;
  byId("next").disabled = place === listed.length - 1;
}

// Scrolls the list alone, where scrollIntoView would move the page too.
function scrollListTo(row) {
  const box = row.closest(".scroll");
  if (!row.hidden) box.scrollTop = Math.max(Math.min(box.scrollTop, row.offsetTop - 2 * row.offsetHeight), row.offsetTop + 2 * row.offsetHeight - box.clientHeight);
}

// A fate that was overridden and is flagged all the same still needs review.
function markDecided(fish, state) {
  const settled = fish.review ? "review" : state && "decided";
  fish.row.cells[REVIEW_COLUMN].textContent = state && state !== "applied" ? "edited" : settled;
}
