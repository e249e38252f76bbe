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
const SEEN_PIXELS = 40; // An epoch counts as seen if so much of its traces is in the window.
const DOUBLE_CLICK_MS = 250; // Browsers allow twice as long, and so take the separate clicks of a brisk scorer for one.
const AFTER_JUMP_MS = 1000; // For so long after the page has scrolled under the pointer, a click there was not aimed.
const INITIALS_PAUSE_MS = 2000; // After such a pause in typing, the box for initials gives the keys back.
let lastClick = null;
let initialsTimer;

function go(epoch = place.epoch, inOrder = place.inOrder) {
  Object.assign(place, { epoch: Math.min(Math.max(epoch, 0), count - 1), inOrder });
  corrections.update((state) => Object.assign(state, { at: place.epoch, inOrder }));
  view.draw(place);
}

function selected() {
  const [first, last] = [place.anchor ?? place.epoch, place.epoch].sort((a, b) => a - b);
  return Array.from({ length: last - first + 1 }, (_, index) => first + index);
}

// `entryOf` gives each epoch's { stage, by }, or undefined to give it back to the model.
function change(epochs, entryOf) {
  place.anchor = null;
  corrections.set(epochs, entryOf, epochs.length > 1 ? `the change of ${epochs.length} epochs` : "");
}

// Without a stage, it agrees with the one that is shown. An epoch that is checked and keeps its stage keeps its scorer.
function score(chosen) {
  const epochs = selected();
  const untraced = epochs.filter((epoch) => !view.places.has(epoch));
  if (untraced.length) {
    place.notice = `Nothing was scored: epoch ${untraced[0]} has no traces in this page.`;
    return go();
  }
  change(epochs, (epoch) => {
    const before = corrections.entry(epoch);
    const stage = chosen ?? before?.stage ?? corrections.model[epoch];
    return stage === before?.stage ? before : { stage, by: corrections.initials };
  });
  const last = epochs.at(-1);
  if (place.inOrder) return go(corrections.state.advances ? last + 1 : place.epoch);
  const open = view.openToReview;
  go(open.find((epoch) => epoch > last) ?? open[0]);
}

function giveBack(epochs) {
  change(epochs, () => undefined);
  go();
}

function claimUnsigned() {
  const epochs = corrections.unsignedEpochs;
  const entryOf = (epoch) => ({ ...corrections.entry(epoch), by: corrections.initials });
  corrections.set(epochs, entryOf, `signing ${counted(epochs.length, "epoch")}`);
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
  const epoch = step?.changes[0]?.epoch;
  const subject = what || `the change of epoch ${epoch}`;
  if (!step) place.notice = `There is nothing to ${direction}.`;
  else if (epoch === undefined) place.notice = "Another tab has changed that since, so it stays.";
  else place.notice = direction === "undo" ? `Undid ${subject}. Y brings it back.` : `Redid ${subject}.`;
  if (epoch !== undefined) place.anchor = null; // A selection would otherwise stretch to that epoch.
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

// Scrolls to the traces, with the hypnogram above them if the window is high enough.
function showTraces() {
  one("#correcting").scrollIntoView();
  one("[data-offset='0']").scrollIntoView({ block: "nearest" });
}

const tracesBox = () => one("[data-offset='0'] .lanes").getBoundingClientRect();

function areTracesSeen() {
  const { top, bottom } = tracesBox();
  return top < innerHeight - SEEN_PIXELS && bottom > SEEN_PIXELS;
}

function followLink() {
  const epoch = location.hash.match(/^#epoch-(\d+)$/)?.[1];
  if (epoch === undefined) return;
  history.replaceState(null, "", location.href.split("#")[0]); // A reload then returns to where the work is.
  go(Number(epoch), true);
  requestAnimationFrame(showTraces); // after the browser's own jump to the list
  showTraces();
}

// A selection grows to that epoch, and keeps the page scoring in order.
function toReview(epoch) {
  go(epoch, place.anchor !== null || (epoch === undefined && place.inOrder));
}

function startReviewing() {
  place.anchor = null;
  toReview(view.review.find((epoch) => epoch >= place.epoch) ?? view.review[0]);
}

// How a person moves sets the mode, so that a stage key never jumps away from someone who is scoring in order.
const MOVES = {
  next: () => toReview(view.review.find((epoch) => epoch > place.epoch)),
  previous: () => toReview(view.review.findLast((epoch) => epoch < place.epoch)),
  later: () => go(place.epoch + 1, true),
  earlier: () => go(place.epoch - 1, true),
};
const CHANGES = {
  ...Object.fromEntries(STAGE_NAMES.map((stage) => [stage, () => score(stage)])),
  agree: () => score(),
  uncheck: () => giveBack(selected()),
  undo: () => reverse("undo"),
  redo: () => reverse("redo"),
};
const ACTIONS = {
  ...MOVES,
  ...CHANGES,
  reviewing: startReviewing,
  inOrder: () => go(place.epoch, true),
  switchMode: () => ACTIONS[place.inOrder ? "reviewing" : "inOrder"](),
  advance: () => toggle("advances"),
  negativeUp: () => toggle("negativeUp"),
  select: () => selectFrom(place.anchor === null ? place.epoch : null),
  deselect: () => selectFrom(null),
  goTo: () => one("#go-to").select(),
  larger: () => zoom(2),
  smaller: () => zoom(0.5),
  claim: claimUnsigned,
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
  // Initials are letters, so a digit or a question mark in their box is a stage.
  const isTyping = event.target.matches("#go-to") || (event.target.matches("#initials") && !/^[\d?]$/.test(event.key));
  if (event.altKey || isTyping) return undefined;
  if (action === "agree" && event.target.closest("button, a, summary")) return undefined;
  if (event.ctrlKey || event.metaKey) {
    return { save: "save", undo: event.shiftKey ? "redo" : "undo", redo: "redo" }[action];
  }
  const stepsByOne = event.shiftKey || place.inOrder;
  return (stepsByOne && { next: "later", previous: "earlier" }[action]) || action;
}

addEventListener("keydown", (event) => {
  followLink(); // The browser may announce a new link only after the next key.
  const action = actionOf(event);
  if (!action) return;
  event.preventDefault();
  const { top, bottom } = tracesBox();
  const isSeen = areTracesSeen();
  if (top < 0 || bottom > innerHeight) showTraces();
  // Neither a held key, nor one pressed while the traces were out of sight, changes anything.
  if ((event.repeat && !(action in MOVES)) || (action in CHANGES && !isSeen)) return;
  document.activeElement.blur();
  perform(action);
});

// Returns true for the second half of a double click, and for a click on what has just scrolled under the pointer.
function isStray(event, action) {
  if (!event.detail || !lastClick) return false; // A key has pressed the button, or this is the first click.
  const isInPlace = Math.hypot(event.clientX - lastClick.x, event.clientY - lastClick.y) < 5;
  const elapsed = event.timeStamp - lastClick.time;
  if (lastClick.scrolled) return isInPlace && elapsed < AFTER_JUMP_MS;
  return event.detail > 1 && !(action in MOVES) && elapsed < DOUBLE_CLICK_MS;
}

function goToClicked(event, target) {
  const { epoch } = target.dataset;
  const { left, width } = target.getBoundingClientRect();
  place.notice = "";
  place.anchor = event.shiftKey ? (place.anchor ?? place.epoch) : place.anchor;
  go(epoch ? Number(epoch) : Math.floor((count * (event.clientX - left)) / width), !epoch || place.anchor !== null);
  showTraces();
}

addEventListener("click", (event) => {
  const target = event.target.closest("[data-action], [data-stage], [data-epoch], .neighbours section, .plot");
  if (!target) return;
  event.preventDefault();
  if (event.detail) target.blur(); // After a mouse click, Enter agrees, and does not press the button again.
  const { stage, offset } = target.dataset;
  const action = offset ? (offset > 0 ? "later" : "earlier") : (target.dataset.action ?? stage);
  if (isStray(event, action)) return;
  const before = scrollY;
  if (!action) goToClicked(event, target);
  else if (action in CHANGES && !areTracesSeen()) showTraces();
  else perform(action);
  lastClick = { x: event.clientX, y: event.clientY, time: event.timeStamp, scrolled: scrollY !== before };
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

one("#initials").addEventListener("input", ({ target }) => {
  corrections.sign(target.value);
  go();
  clearTimeout(initialsTimer);
  if (corrections.initials) initialsTimer = setTimeout(() => target.blur(), INITIALS_PAUSE_MS);
});
one("#initials").addEventListener("focus", ({ target }) => {
  clearTimeout(initialsTimer);
  target.select();
});
one("#initials").addEventListener("blur", ({ target }) => (target.value = corrections.initials));
one("#initials").addEventListener("keydown", ({ key, target }) => ["Enter", "Escape"].includes(key) && target.blur());

one("#file").addEventListener("change", async ({ target }) => {
  for (const file of target.files) await load(file);
  target.value = "";
  document.activeElement.blur(); // Enter would otherwise press "Load CSV" again.
  showTraces();
});

addEventListener("storage", () => {
  corrections.read();
  view.draw(place);
});

addEventListener("beforeunload", (event) => {
  if (!corrections.kept && view.isAheadOfFile) event.preventDefault();
});

addEventListener("beforeprint", fitWarningsToPage);
addEventListener("hashchange", followLink);
document.body.classList.add("live");
go();
followLink();
