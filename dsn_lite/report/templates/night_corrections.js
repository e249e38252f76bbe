// What a person has set, kept in the browser under the recording's fingerprint.
const STAGE_NAMES = ["W", "N1", "N2", "N3", "REM", "?"];

// Initials go into a CSV, so they hold nothing that would need quoting or could start a formula.
const asInitials = (text) => `${text ?? ""}`.replace(/[^\p{L}\p{M}\p{N}]/gu, "").slice(0, 12);

const INITIALS_KEY = "dsn-lite:initials";

class Corrections {
  constructor(night) {
    this.night = night;
    this.model = this.column("stage");
    this.key = `dsn-lite:1:${night.fingerprint}`;
    // For each checked epoch, `checked` has its stage and `by` the initials of whoever set it, which may be empty.
    this.state = { checked: {}, by: {}, at: null };
    this.initials = "";
    this.done = [];
    this.undone = [];
    this.kept = true;
    this.read();
    try {
      this.initials = asInitials(sessionStorage.getItem(INITIALS_KEY));
    } catch {
      // The browser keeps nothing.
    }
    // The fingerprint covers only the ends of the file, which an export with a changed middle shares.
    if (night.content && (this.state.content ?? night.content) !== night.content) {
      this.key += `:${night.content}`;
      this.state = { checked: {}, by: {}, at: null };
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
    return this.state.by[epoch] ?? "";
  }

  get unsignedEpochs() {
    return this.checkedEpochs.filter((epoch) => !this.scorerOf(epoch));
  }

  // Returns an epoch's { stage, by }, or undefined while it is the model's.
  entry(epoch) {
    return this.isChecked(epoch) ? { stage: this.state.checked[epoch], by: this.scorerOf(epoch) } : undefined;
  }

  holds(epoch, entry) {
    return this.state.checked[epoch] === entry?.stage && this.state.by[epoch] === entry?.by;
  }

  // Gives each of the epochs the entry that `entryOf` returns, as one step that can be undone.
  // `what` names a step of many epochs.
  set(epochs, entryOf, what = "") {
    this.read();
    const changes = epochs.map((epoch) => ({ epoch, from: this.entry(epoch), to: entryOf(epoch) }));
    const step = this.apply({ changes: changes.filter(({ epoch, to }) => !this.holds(epoch, to)), what });
    if (!step.changes.length) return;
    this.done.push(step);
    this.undone = [];
  }

  // Each returns the step that it made, if there was one to reverse.
  undo() {
    return this.reverse(this.done, this.undone);
  }

  redo() {
    return this.reverse(this.undone, this.done);
  }

  reverse(steps, reversedSteps) {
    if (!steps.length) return undefined;
    const { changes, what } = steps.pop();
    const step = this.apply({ changes: changes.map(({ epoch, from, to }) => ({ epoch, from: to, to: from })), what });
    if (step.changes.length) reversedSteps.push(step);
    return step;
  }

  // Skips the epochs that another tab has changed meanwhile, and returns the step without them.
  apply({ changes, what }) {
    this.update(({ checked, by }) => {
      changes = changes.filter(({ epoch, from }) => this.holds(epoch, from));
      for (const { epoch, to } of changes) {
        delete checked[epoch];
        delete by[epoch];
        if (to) [checked[epoch], by[epoch]] = [to.stage, to.by];
      }
    });
    return { changes, what };
  }

  // Initials last only as long as the tab, since the next person at this computer may be someone else.
  sign(initials) {
    this.initials = asInitials(initials);
    try {
      sessionStorage.setItem(INITIALS_KEY, this.initials);
    } catch {
      // They then last until the page is reloaded.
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
      const stored = JSON.parse(localStorage.getItem(this.key));
      const valid = Object.entries(stored.checked).filter(([epoch, stage]) => this.fits(epoch, stage));
      // Earlier pages left `by` out for the scorer whose `initials` they stored.
      const by = valid.map(([epoch]) => [epoch, asInitials(stored.by?.[epoch] ?? stored.initials)]);
      this.state = { ...stored, checked: Object.fromEntries(valid), by: Object.fromEntries(by) };
    } catch {
      // Nothing is stored yet, or the browser keeps nothing; writing tells which.
    }
  }

  fits(epoch, stage) {
    return /^\d+$/.test(epoch) && epoch in this.model && STAGE_NAMES.includes(stage);
  }
}
