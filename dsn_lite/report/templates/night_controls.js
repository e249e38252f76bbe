// The keys, buttons and clicks by which a person corrects the night.
const night = JSON.parse(one("#night").textContent);
const corrections = new Corrections(night);
const view = new View(night, corrections);
const count = night.rows.length;
const place = {
  epoch: Number.isInteger(corrections.state.at) ? corrections.state.at : (view.review[0] ?? 0),
  inOrder: corrections.state.inOrder ?? !view.review.length,
  anchor: null,
  notice: "",
};
const MOST_LISTED = 12; // conflicts, in one question
const SEEN_PIXELS = 40; // of the traces, for an epoch to count as seen
let jumpedAt = null; // where the pointer was when the page last scrolled under it

function go(epoch = place.epoch, inOrder = place.inOrder) {
  Object.assign(place, { epoch: Math.min(Math.max(epoch, 0), count - 1), inOrder });
  corrections.update((state) => Object.assign(state, { at: place.epoch, inOrder }));
  view.draw(place);
}

function selected() {
  const [first, last] = [place.anchor ?? place.epoch, place.epoch].sort((a, b) => a - b);
  place.anchor = null;
  return Array.from({ length: last - first + 1 }, (_, index) => first + index);
}

// `stageOf` gives each selected epoch's stage, or undefined to give it back to the model.
function mark(stageOf, epochs = selected()) {
  const changes = epochs.map((epoch) => [epoch, stageOf(epoch) && { stage: stageOf(epoch) }]);
  corrections.set(Object.fromEntries(changes), epochs.length > 1 ? `the change of ${epochs.length} epochs` : "");
  return epochs;
}

function score(stageOf) {
  const last = mark(stageOf).at(-1);
  if (place.inOrder) return go(corrections.state.advances ? last + 1 : place.epoch);
  const open = view.review.filter((epoch) => !corrections.isChecked(epoch));
  go(open.find((epoch) => epoch > last) ?? open[0]);
}

function giveBack(epochs) {
  mark(() => undefined, epochs);
  go();
}

function selectFrom(anchor) {
  place.anchor = anchor;
  go(place.epoch, place.inOrder || anchor !== null);
}

function reverse(direction) {
  const { what } = (direction === "undo" ? corrections.done : corrections.undone).at(-1) ?? {};
  if (direction === "undo" && what && !confirm(`Undo ${what}? Y brings it back.`)) return;
  const step = corrections[direction]();
  const epoch = Number(Object.keys(step?.changes ?? {})[0] ?? place.epoch);
  const subject = what || `the change of epoch ${epoch}`;
  place.notice = !step ? `There is nothing to ${direction}.` : direction === "undo" ? `Undid ${subject}. Y brings it back.` : `Redid ${subject}.`;
  go(epoch);
}

function zoom(factor) {
  view.gain = Math.min(Math.max(view.gain * factor, 0.25), 4);
  go();
}

function toggle(setting) {
  corrections.update((state) => (state[setting] = !state[setting]));
  go();
}

// With the hypnogram above them, if the window is high enough.
function showTraces() {
  one("#correcting").scrollIntoView();
  one("[data-offset='0']").scrollIntoView({ block: "nearest" });
}

function noteFile(loaded) {
  const file = { loaded, checksum: checksum(toCsv(corrections)) };
  corrections.update((state) => (state.file = file));
}

function save() {
  // The page's own name, which is the night's in its folder even if a program wrote the page.
  const page = location.protocol === "file:" ? decodeURIComponent(location.pathname.split("/").pop()) : night.name;
  const link = document.createElement("a");
  link.download = `${page.replace(/\.html?$/i, "")}.corrected.csv`;
  corrections.read();
  link.href = URL.createObjectURL(new Blob([toCsv(corrections)], { type: "text/csv" }));
  link.click();
  noteFile(false);
  go();
}

// Nothing that is checked here changes without a question.
async function load(file) {
  let found;
  try {
    found = fromCsv(new Uint8Array(await file.arrayBuffer()), corrections);
  } catch (error) {
    return alert(`${file.name} cannot be loaded. ${error.message}`);
  }
  const { checked, isSameModel, isOtherRecording } = found;
  const doubt = isOtherRecording ? "was made on another recording" : "has other probabilities: it is of another night or another model";
  if ((isOtherRecording || !isSameModel) && !confirm(`${file.name} ${doubt}. Load it anyway?`)) return;
  corrections.read();
  const ours = corrections.state.checked;
  const conflicts = corrections.checkedEpochs.filter((epoch) => checked[epoch]?.stage !== ours[epoch]);
  const takesAll = !conflicts.length || confirm(conflictQuestion(file.name, conflicts, checked));
  const added = Object.keys(checked).filter((epoch) => !(epoch in ours));
  const epochs = [...added, ...(takesAll ? conflicts : [])];
  if (epochs.length) {
    corrections.set(Object.fromEntries(epochs.map((epoch) => [epoch, checked[epoch]])), `loading ${file.name} (${epochs.length} epochs)`);
  }
  if (takesAll && isSameModel) noteFile(true);
  place.notice = `Took ${epochs.length} epoch(s) from ${file.name}${takesAll ? "" : `, and kept yours in ${conflicts.length}`}.`;
  go();
}

function conflictQuestion(name, conflicts, theirs) {
  const lines = conflicts.map((epoch) => `Epoch ${epoch}: ${corrections.state.checked[epoch]} here, ${theirs[epoch]?.stage ?? "unchecked"} in the file`);
  const more = lines.length > MOST_LISTED ? [`and ${lines.length - MOST_LISTED} more`] : [];
  const choice = "OK takes the file's. Cancel keeps yours, and takes only the file's other epochs.";
  return [`${name} conflicts with ${lines.length} epoch(s) that are checked here:`, ...lines.slice(0, MOST_LISTED), ...more, "", choice].join("\n");
}

function followLink() {
  const epoch = location.hash.match(/^#epoch-(\d+)$/)?.[1];
  if (epoch === undefined) return;
  history.replaceState(null, "", location.href.split("#")[0]); // A reload then returns to where the work is.
  go(Number(epoch), true);
  requestAnimationFrame(showTraces); // after the browser's own jump to the list
  showTraces();
}

function toReview(epoch) {
  place.anchor = null;
  go(epoch, epoch === undefined && place.inOrder);
}

// How a person moves sets the mode, so that a stage key never jumps away from someone who is scoring in order.
const MOVES = {
  next: () => toReview(view.review.find((epoch) => epoch > place.epoch)),
  previous: () => toReview(view.review.findLast((epoch) => epoch < place.epoch)),
  later: () => go(place.epoch + 1, true),
  earlier: () => go(place.epoch - 1, true),
};
const CHANGES = {
  ...Object.fromEntries(STAGE_NAMES.map((stage) => [stage, () => score(() => stage)])),
  agree: () => score((epoch) => corrections.state.checked[epoch] ?? corrections.model[epoch]),
  uncheck: () => giveBack(selected()),
  undo: () => reverse("undo"),
  redo: () => reverse("redo"),
};
const ACTIONS = {
  ...MOVES,
  ...CHANGES,
  reviewing: () => toReview(view.review.find((epoch) => epoch >= place.epoch) ?? view.review[0]),
  inOrder: () => go(place.epoch, true),
  switchMode: () => ACTIONS[place.inOrder ? "reviewing" : "inOrder"](),
  advance: () => toggle("advances"),
  negativeUp: () => toggle("negativeUp"),
  select: () => selectFrom(place.anchor === null ? place.epoch : null),
  deselect: () => selectFrom(null),
  goTo: () => one("#go-to").select(),
  larger: () => zoom(2),
  smaller: () => zoom(0.5),
  save,
  load: () => one("#file").click(),
  clear: () => confirm("Give every epoch back to the model?") && giveBack(corrections.checkedEpochs),
};
const KEYS = {
  arrowright: "next", arrowleft: "previous", ".": "later", ",": "earlier", m: "switchMode", a: "advance", g: "goTo",
  w: "W", 0: "W", 1: "N1", 2: "N2", 3: "N3", r: "REM", 4: "REM", 5: "REM", "?": "?", u: "?", v: "select", escape: "deselect",
  enter: "agree", backspace: "uncheck", delete: "uncheck", z: "undo", y: "redo", s: "save",
  "+": "larger", "=": "larger", "-": "smaller", n: "negativeUp",
};

function perform(action) {
  place.notice = "";
  ACTIONS[action]();
}

function actionOf(event) {
  const action = KEYS[event.key?.toLowerCase()];
  if (event.altKey || event.target.matches("input:not([type=file])")) return undefined;
  if (action === "agree" && event.target.closest("button, a, summary")) return undefined;
  if (event.ctrlKey || event.metaKey) {
    return { save: "save", undo: event.shiftKey ? "redo" : "undo", redo: "redo" }[action];
  }
  return (event.shiftKey && { next: "later", previous: "earlier" }[action]) || action;
}

addEventListener("keydown", (event) => {
  followLink(); // The browser may announce a new link only after the next key.
  const action = actionOf(event);
  if (!action) return;
  event.preventDefault();
  const { top, bottom } = one("[data-offset='0'] .lanes").getBoundingClientRect();
  const isSeen = top < innerHeight - SEEN_PIXELS && bottom > SEEN_PIXELS;
  if (top < 0 || bottom > innerHeight) showTraces();
  // Neither a held key, nor one pressed while the traces were out of sight, changes anything.
  if ((event.repeat && !(action in MOVES)) || (action in CHANGES && !isSeen)) return;
  document.activeElement.blur();
  perform(action);
});

addEventListener("click", (event) => {
  const target = event.target.closest("[data-action], [data-stage], [data-epoch], [data-offset], .plot");
  if (!target || event.target.closest("code")) return;
  event.preventDefault();
  if (event.detail) target.blur(); // After a mouse click, Enter agrees, and does not press the button again.
  // What has scrolled under a resting pointer was not aimed at.
  if (event.detail && jumpedAt && Math.hypot(event.clientX - jumpedAt.x, event.clientY - jumpedAt.y) < 5) return;
  const { action, stage, epoch, offset } = target.dataset;
  if (action || stage) return event.detail > 1 && !(action in MOVES) ? undefined : perform(action ?? stage);
  if (offset) return Number(offset) && go(place.epoch + Number(offset), true);
  const { left, width } = target.getBoundingClientRect();
  place.anchor = event.shiftKey ? (place.anchor ?? place.epoch) : place.anchor;
  go(epoch ? Number(epoch) : Math.floor((count * (event.clientX - left)) / width), !epoch || place.anchor !== null);
  const before = scrollY;
  showTraces();
  jumpedAt = scrollY === before ? null : { x: event.clientX, y: event.clientY };
});

addEventListener("pointermove", (event) => {
  if (jumpedAt && Math.hypot(event.clientX - jumpedAt.x, event.clientY - jumpedAt.y) >= 5) jumpedAt = null;
});

one("#go-to").addEventListener("keydown", ({ key, target }) => {
  if (key !== "Enter" && key !== "Escape") return;
  const isEpoch = /^\d+$/.test(target.value) && Number(target.value) < count;
  place.notice = key === "Enter" && !isEpoch ? `The epochs run from 0 to ${count - 1}.` : "";
  if (key === "Enter" && !isEpoch) return go();
  if (key === "Enter") go(Number(target.value), true);
  target.value = "";
  target.blur();
  showTraces();
});

one("#initials").addEventListener("change", ({ target }) => {
  corrections.sign(target.value);
  go();
});
one("#initials").addEventListener("keydown", ({ key, target }) => key === "Enter" && target.blur());

one("#file").addEventListener("change", async ({ target }) => {
  for (const file of target.files) await load(file);
  target.value = "";
});

addEventListener("storage", () => {
  corrections.read();
  view.draw(place);
});

addEventListener("beforeunload", (event) => {
  if (!corrections.kept && view.isAheadOfFile) event.preventDefault();
});

addEventListener("hashchange", followLink);
document.body.classList.add("live");
go();
followLink();
