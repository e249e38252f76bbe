// Writes the corrections as a CSV, and reads them from one by the same rules as the commands do.
const STAGE_SPELLINGS = { WAKE: "W", R: "REM" };

function toCsv(corrections) {
  const { header, rows, recording } = corrections.night;
  const stages = corrections.stages;
  const isSigned = corrections.checkedEpochs.some((epoch) => corrections.scorerOf(epoch));
  const lines = rows.map((row, epoch) => [
    ...row.map((cell, index) => (header[index] === "stage" ? stages[epoch] : cell)),
    Number(corrections.isChecked(epoch)),
    ...(isSigned ? [corrections.scorerOf(epoch)] : []),
    recording,
  ]);
  return [[...header, "checked", ...(isSigned ? ["scorer"] : []), "fingerprint"], ...lines].map((cells) => `${cells.join(",")}\n`).join("");
}

// Tells whether the page still holds what a CSV held. Another model's probabilities make it another CSV.
function checksum(text) {
  let sum = 0;
  for (let at = 0; at < text.length; at++) sum = (Math.imul(sum, 31) + text.charCodeAt(at)) | 0;
  return sum;
}

function decode(bytes) {
  const encoding = { 0xff: "utf-16le", 0xfe: "utf-16be" }[bytes[0]] ?? "utf-8";
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    return new TextDecoder("windows-1252").decode(bytes);
  }
}

function parseCsv(text) {
  const separator = ["\t", ";", ","].find((mark) => text.match(/^.*stage.*$/im)?.[0].includes(mark)) ?? ",";
  const cell = new RegExp(` *(?:"((?:[^"]|"")*)" *|([^${separator}\\r\\n]*))(${separator}|[\\r\\n]+|$)`, "g");
  const rows = [[]];
  for (const [, quoted, bare, end] of text.matchAll(cell)) {
    rows.at(-1).push((quoted ?? bare).trim());
    if (end !== separator) rows.push([]);
  }
  const filled = rows.filter((row) => row.some(Boolean));
  const start = Math.max(filled.findIndex((row) => row.some((name) => name.toLowerCase() === "stage")), 0);
  const header = (filled[start] ?? []).map((name) => name.toLowerCase());
  return { header, records: filled.slice(start + 1).map((row) => Object.fromEntries(header.map((name, at) => [name, row[at] ?? ""]))) };
}

// An empty cell is no number.
const number = (cell) => (cell ? Number(cell.replace(",", ".")) : NaN);

// Returns the epochs that a person checked in the file, and whether it is known to have this page's recording and
// probabilities. It throws for a file that cannot be this night's.
function fromCsv(bytes, corrections) {
  const { header, records } = parseCsv(decode(bytes));
  const { model, night } = corrections;
  if (!["epoch", "stage", "p_w"].every((name) => header.includes(name))) {
    throw new Error("It lacks the columns epoch, stage and p_W. Choose a CSV from this page or from dsn-lite stage.");
  }
  const fingerprint = records.map((row) => row.fingerprint?.toLowerCase()).find((cell) => /^rec-[0-9a-f]{16}$/.test(cell));
  if (fingerprint && night.recording && fingerprint !== night.recording) {
    throw new Error("Its fingerprint shows that it was made on another recording. Choose this night's CSV.");
  }
  if (records.length !== model.length) {
    throw new Error(`It has ${records.length} epochs, and this night ${model.length}. Choose this night's CSV.`);
  }
  for (const row of records) {
    row.epoch = `${number(row.epoch)}`;
    row.stage = STAGE_SPELLINGS[row.stage.toUpperCase()] ?? row.stage.toUpperCase();
  }
  const seen = new Set();
  const wrong = records.findIndex((row) => !corrections.fits(row.epoch, row.stage) || seen.size === seen.add(row.epoch).size);
  if (wrong >= 0) throw new Error(`Row ${wrong + 1} needs an epoch of its own, and one of ${STAGE_NAMES.join(", ")}.`);

  const isMarked = (cell = "") => !night.unmarked.includes(cell.toLowerCase()) && number(cell) !== 0;
  const isModels = (row) => {
    const cells = STAGE_NAMES.slice(0, 5).map((stage) => row[`p_${stage.toLowerCase()}`]);
    if (row.stage === "?" && !cells.some(Boolean)) return true;
    const shares = cells.map(number);
    if (shares.some(Number.isNaN)) return row.stage === model[row.epoch];
    return shares[STAGE_NAMES.indexOf(row.stage)] === Math.max(...shares);
  };
  const wake = corrections.column("p_W");
  const checked = records.filter((row) => isMarked(row.checked) || !isModels(row));
  return {
    checked: Object.fromEntries(checked.map((row) => [row.epoch, { stage: row.stage, by: asInitials(row.scorer) }])),
    isSameRecording: fingerprint === night.recording,
    isSameModel: records.every((row) => Math.abs((number(row.p_w) || 0) - wake[row.epoch]) < 0.01),
  };
}
