// What a person has set, kept in the browser under the recording's fingerprint.
const STAGE_NAMES = ["W", "N1", "N2", "N3", "REM", "?"];

// Initials go into a CSV, so they hold nothing that would need quoting or could start a formula.
const asInitials = (text) => `${text ?? ""}`.replace(/[^\p{L}\p{M}\p{N}]/gu, "").slice(0, 12);

class Corrections {
  constructor(night) {
    this.night = night;
    this.model = this.column("stage");
    this.key = `dsn-lite:1:${night.fingerprint}`;
    // `checked` and `by` are by epoch. An epoch without an entry in `by` is the present scorer's.
    this.state = { checked: {}, by: {}, initials: "", at: null };
    this.done = [];
    this.undone = [];
    this.kept = true;
    this.read();
    // The fingerprint covers only the ends of the file, which an export with a changed middle shares.
    if (night.content && (this.state.content ?? night.content) !== night.content) {
      this.key += `:${night.content}`;
      this.state = { checked: {}, by: {}, initials: "", at: null };
    }
    this.update((state) => (state.content = night.content || state.content));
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

  isChecked(epoch) {
    return epoch in this.state.checked;
  }

  scorerOf(epoch) {
    return this.isChecked(epoch) ? (this.state.by[epoch] ?? this.state.initials) : "";
  }

  // Takes { stage, by } by epoch; undefined gives an epoch back to the model. `what` names a step of many epochs.
  set(changes, what = "") {
    this.done.push(this.swap({ changes, what }));
    this.undone = [];
  }

  // Each returns the step that it reversed, if there was one.
  undo() {
    return this.reverse(this.done, this.undone);
  }

  redo() {
    return this.reverse(this.undone, this.done);
  }

  reverse(from, to) {
    const step = from.pop();
    if (step) to.push(this.swap(step));
    return step;
  }

  // Applies a step, and returns the one that would reverse it.
  swap({ changes, what }) {
    const before = {};
    this.update(({ checked, by }) => {
      for (const [epoch, change] of Object.entries(changes)) {
        before[epoch] = epoch in checked ? { stage: checked[epoch], by: by[epoch] } : undefined;
        delete checked[epoch];
        delete by[epoch];
        if (change) checked[epoch] = change.stage;
        if (change?.by !== undefined) by[epoch] = change.by;
      }
    });
    return { changes: before, what };
  }

  // What was scored under the earlier initials keeps them.
  sign(initials) {
    this.update((state) => {
      if (state.initials) for (const epoch in state.checked) state.by[epoch] ??= state.initials;
      state.initials = asInitials(initials);
    });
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
      const stored = JSON.parse(localStorage.getItem(this.key));
      const valid = Object.entries(stored.checked).filter(([epoch, stage]) => this.fits(epoch, stage));
      const by = Object.entries(stored.by ?? {}).map(([epoch, initials]) => [epoch, asInitials(initials)]);
      const cleaned = { checked: Object.fromEntries(valid), by: Object.fromEntries(by), initials: asInitials(stored.initials) };
      this.state = { ...stored, ...cleaned };
    } catch {
      // Nothing is stored yet, or the browser keeps nothing; writing tells which.
    }
  }

  fits(epoch, stage) {
    return /^\d+$/.test(epoch) && epoch in this.model && STAGE_NAMES.includes(stage);
  }
}
