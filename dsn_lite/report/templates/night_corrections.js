// What a person has set, kept in the browser under the recording's fingerprint, and its way to and from a CSV.
const STAGE_NAMES = ["W", "N1", "N2", "N3", "REM", "?"];

class Corrections {
  constructor(night) {
    this.night = night;
    this.key = `dsn-lite:1:${night.fingerprint}`;
    this.model = this.column("stage");
    this.state = { checked: {}, saved: "{}", at: null };
    this.history = [];
    this.kept = true;
    this.update(() => {});
  }

  column(name) {
    const index = this.night.header.indexOf(name);
    return this.night.rows.map((row) => row[index]);
  }

  get stages() {
    return this.model.map((stage, epoch) => this.state.checked[epoch] ?? stage);
  }

  get checkedEpochs() {
    return Object.keys(this.state.checked).map(Number);
  }

  get unsaved() {
    return JSON.stringify(this.state.checked) !== this.state.saved;
  }

  isChecked(epoch) {
    return epoch in this.state.checked;
  }

  // Takes stages by epoch; undefined gives an epoch back to the model.
  set(changes) {
    this.update(({ checked }) => {
      this.history.push(Object.fromEntries(Object.keys(changes).map((epoch) => [epoch, checked[epoch]])));
      this.apply(changes);
    });
  }

  // Returns the first epoch that it touched.
  undo() {
    const before = this.history.pop() ?? {};
    this.update(() => this.apply(before));
    return Object.keys(before).map(Number)[0];
  }

  apply(changes) {
    for (const [epoch, stage] of Object.entries(changes)) {
      if (stage === undefined) delete this.state.checked[epoch];
      else this.state.checked[epoch] = stage;
    }
  }

  // Reads before it writes, so that two tabs of one night add to each other's work.
  update(change) {
    this.read();
    change(this.state);
    try {
      localStorage.setItem(this.key, JSON.stringify(this.state));
      this.kept = true;
    } catch {
      this.kept = false;
    }
  }

  read() {
    if (!this.kept) return; // The page is ahead of the store.
    try {
      const { checked, saved, at } = JSON.parse(localStorage.getItem(this.key));
      const valid = Object.entries(checked).filter(([epoch, stage]) => this.fits(epoch, stage));
      this.state = { checked: Object.fromEntries(valid), saved, at };
    } catch {
      // Nothing is stored yet, or the browser keeps nothing; writing tells which.
    }
  }

  fits(epoch, stage) {
    return /^\d+$/.test(epoch) && epoch in this.model && STAGE_NAMES.includes(stage);
  }

  toCsv() {
    const { header, rows } = this.night;
    const stages = this.stages;
    const lines = rows.map((row, epoch) => [
      ...row.map((cell, index) => (header[index] === "stage" ? stages[epoch] : cell)),
      Number(this.isChecked(epoch)),
    ]);
    return [[...header, "checked"], ...lines].map((cells) => `${cells.join(",")}\n`).join("");
  }

  // The checked epochs of a CSV that this page saved, and whether its probabilities are this page's.
  fromCsv(text) {
    const lines = text.trim().split(/[\r\n]+/);
    const separator = ["\t", ";", ","].find((mark) => lines[0].includes(mark));
    const [header, ...rows] = lines.map((line) => line.split(separator).map((cell) => cell.replaceAll('"', "").trim()));
    const records = rows.map((row) => Object.fromEntries(header.map((name, index) => [name, row[index]])));
    if (!["epoch", "stage", "p_W", "checked"].every((name) => header.includes(name))) {
      throw new Error("It lacks the columns epoch, stage, p_W and checked. Choose a CSV that this page saved.");
    }
    if (records.length !== this.model.length) {
      throw new Error(`It has ${records.length} epochs, and this night ${this.model.length}. Choose this night's CSV.`);
    }
    const wrong = records.findIndex((row) => !this.fits(row.epoch, row.stage) || !["0", "1", ""].includes(row.checked));
    if (wrong >= 0) {
      throw new Error(`Line ${wrong + 2} needs an epoch, one of ${STAGE_NAMES.join(", ")}, and 0 or 1 for checked.`);
    }
    const wake = this.column("p_W");
    const same = records.every((row) => Math.abs(row.p_W.replace(",", ".") - wake[row.epoch]) < 0.01);
    // A stage that was changed in a spreadsheet counts as checked, as it does for the commands.
    const checked = records.filter((row) => row.checked === "1" || (same && row.stage !== this.model[row.epoch]));
    return { changes: Object.fromEntries(checked.map((row) => [row.epoch, row.stage])), same };
  }
}
