// Downloading the corrections as a CSV, and loading one into the page.
const MOST_LISTED = 12; // conflicts, in one question

// Remembers that the page now holds what a file holds.
function noteFile(loaded) {
  const file = { loaded, checksum: checksum(toCsv(corrections)) };
  corrections.update((state) => (state.file = file));
}

function save() {
  // The page's own name is the night's name in its folder, even if a program wrote the page.
  const page = location.protocol === "file:" ? decodeURIComponent(location.pathname.split("/").pop()) : night.name;
  const link = document.createElement("a");
  link.download = `${page.replace(/\.html?$/i, "")}.corrected.csv`;
  corrections.read();
  link.href = URL.createObjectURL(new Blob([toCsv(corrections)], { type: "text/csv" }));
  link.click();
  noteFile(false);
  go();
}

async function load(file) {
  let found;
  try {
    found = fromCsv(new Uint8Array(await file.arrayBuffer()), corrections);
  } catch (error) {
    return alert(`${file.name} cannot be loaded. ${error.message}`);
  }
  const { checked, isSameModel, isSameRecording } = found;
  if (!Object.keys(checked).length) {
    place.notice = `Nobody has checked an epoch in ${file.name}, so nothing was taken from it.`;
    return go();
  }
  const doubt = `${file.name} has other probabilities: it is of another night or another model. Load it anyway?`;
  if (!isSameRecording && !isSameModel && !confirm(doubt)) return;
  place.notice = merge(file.name, checked);
  if (isSameModel && corrections.checkedEpochs.every((epoch) => corrections.holds(epoch, checked[epoch]))) noteFile(true);
  goToFirstOpen();
}

// Adds a file's checked epochs to the page's, and returns a sentence on what happened. Only an epoch that both have
// checked, with different stages, is a conflict; what the file has not checked stays as it is.
function merge(name, theirs) {
  corrections.read();
  const ours = corrections.checkedEpochs;
  const added = Object.keys(theirs).map(Number).filter((epoch) => !corrections.isChecked(epoch));
  const conflicts = ours.filter((epoch) => theirs[epoch] && theirs[epoch].stage !== corrections.entry(epoch).stage);
  const takesConflicts = conflicts.length > 0 && confirm(conflictQuestion(name, conflicts, theirs));
  const taken = takesConflicts ? [...added, ...conflicts] : added;
  corrections.set(taken, (epoch) => theirs[epoch], `loading ${name} (${counted(taken.length, "epoch")})`);
  const kept = ours.filter((epoch) => theirs[epoch]?.stage !== corrections.entry(epoch)?.stage).length;
  return `Took ${counted(taken.length, "epoch")} from ${name}${kept ? `, and kept ${kept} as checked here` : ""}.`;
}

function conflictQuestion(name, conflicts, theirs) {
  const described = ({ stage, by }) => (by ? `${stage} by ${by}` : stage);
  const lines = conflicts.map((epoch) => `Epoch ${epoch}: ${described(corrections.entry(epoch))} here, ${described(theirs[epoch])} in the file`);
  const more = lines.length > MOST_LISTED ? [`and ${lines.length - MOST_LISTED} more`] : [];
  const choice = "OK takes the file's stages for these. Cancel keeps the page's. Every other checked epoch of both is kept.";
  return [`${name} conflicts with ${counted(lines.length, "epoch")} checked here:`, ...lines.slice(0, MOST_LISTED), ...more, "", choice].join("\n");
}

// That is the first unchecked epoch to review, or once those are done, the first unchecked epoch of the night.
function goToFirstOpen() {
  const [firstToReview] = view.openToReview;
  const first = firstToReview ?? night.traced.find((epoch) => !corrections.isChecked(epoch));
  place.anchor = null;
  go(first, firstToReview === undefined);
}
