// The keys, buttons and clicks by which a person corrects the night.
const night = JSON.parse(one("#night").textContent);
const corrections = new Corrections(night);
const view = new View(night, corrections);
const count = night.rows.length;
let current = Number.isInteger(corrections.state.at) ? corrections.state.at : (view.review[0] ?? 0);

function go(epoch = current) {
  current = Math.min(Math.max(epoch, 0), count - 1);
  corrections.update((state) => (state.at = current));
  view.draw(current);
}

// From an epoch to review, moves on to the next that is still open.
function setStage(stage) {
  corrections.set({ [current]: stage });
  const open = view.review.filter((epoch) => !corrections.isChecked(epoch));
  go(view.review.includes(current) ? (open.find((epoch) => epoch > current) ?? open[0]) : current);
}

function giveBack(epochs) {
  corrections.set(Object.fromEntries(epochs.map((epoch) => [epoch, undefined])));
  go();
}

function zoom(factor) {
  view.gain = Math.min(Math.max(view.gain * factor, 0.25), 4);
  go();
}

// With the hypnogram above them, if the window is high enough.
function showTraces() {
  one("#correcting").scrollIntoView();
  one("[data-offset='0']").scrollIntoView({ block: "nearest" });
}

function save() {
  // The page's own name, since `stage` tells nights of one stem apart by it.
  const page = location.protocol === "file:" ? decodeURIComponent(location.pathname.split("/").pop()) : night.stem;
  const link = document.createElement("a");
  link.download = `${page.replace(/\.html?$/i, "")}.corrected.csv`;
  corrections.update((state) => (state.saved = JSON.stringify(state.checked)));
  link.href = URL.createObjectURL(new Blob([corrections.toCsv()], { type: "text/csv" }));
  link.click();
  go();
}

async function load(file) {
  try {
    const { changes, same } = corrections.fromCsv(await file.text());
    const question = `${file.name} has other probabilities: it is of another night or another model. Load it anyway?`;
    if (same || confirm(question)) corrections.set(changes);
    go();
  } catch (error) {
    alert(`${file.name} cannot be loaded. ${error.message}`);
  }
}

const MOVES = {
  next: () => go(view.review.find((epoch) => epoch > current)),
  previous: () => go(view.review.findLast((epoch) => epoch < current)),
  later: () => go(current + 1),
  earlier: () => go(current - 1),
};
const ACTIONS = {
  ...MOVES,
  ...Object.fromEntries(STAGE_NAMES.map((stage) => [stage, () => setStage(stage)])),
  agree: () => setStage(corrections.stages[current]),
  uncheck: () => giveBack([current]),
  undo: () => go(corrections.undo()),
  larger: () => zoom(2),
  smaller: () => zoom(0.5),
  save,
  load: () => one("#file").click(),
  clear: () => confirm("Give every epoch back to the model?") && giveBack(corrections.checkedEpochs),
};
const KEYS = {
  arrowright: "next", arrowleft: "previous", ".": "later", ",": "earlier",
  w: "W", 0: "W", 1: "N1", 2: "N2", 3: "N3", r: "REM", 4: "REM", 5: "REM", "?": "?", u: "?",
  enter: "agree", backspace: "uncheck", delete: "uncheck", z: "undo", s: "save",
  "+": "larger", "=": "larger", "-": "smaller",
};

function actionOf(event) {
  const action = KEYS[event.key.toLowerCase()];
  if (event.altKey || (action === "agree" && event.target.closest("button, a, summary"))) return undefined;
  if (event.ctrlKey || event.metaKey) return ["save", "undo"].includes(action) ? action : undefined;
  return (event.shiftKey && { next: "later", previous: "earlier" }[action]) || action;
}

addEventListener("keydown", (event) => {
  const action = actionOf(event);
  if (!action) return;
  event.preventDefault();
  const { top, bottom } = one("[data-offset='0']").getBoundingClientRect();
  const seen = top < innerHeight && bottom > 0;
  if (top < 0 || bottom > innerHeight) showTraces();
  // Neither a held key, nor one pressed while the traces were out of sight, marks an epoch as checked.
  const marks = action === "agree" || STAGE_NAMES.includes(action);
  if ((event.repeat && !(action in MOVES)) || (marks && !seen)) return;
  document.activeElement.blur();
  ACTIONS[action]();
});

addEventListener("click", (event) => {
  const target = event.target.closest("[data-action], [data-stage], [data-epoch], [data-offset], .plot");
  if (!target) return;
  event.preventDefault();
  if (event.detail) target.blur(); // After a mouse click, Enter agrees, and does not press the button again.
  const { action, stage, epoch, offset } = target.dataset;
  if (action || stage) return ACTIONS[action ?? stage]();
  if (offset) return go(current + Number(offset));
  const { left, width } = target.getBoundingClientRect();
  go(epoch ? Number(epoch) : Math.floor((count * (event.clientX - left)) / width));
  showTraces();
});

one("#file").addEventListener("change", async ({ target }) => {
  await Promise.all([...target.files].map(load));
  target.value = "";
});

addEventListener("storage", () => {
  corrections.read();
  view.draw(current);
});

addEventListener("beforeunload", (event) => {
  if (!corrections.kept && corrections.unsaved) event.preventDefault();
});

document.body.classList.add("live");
go();
