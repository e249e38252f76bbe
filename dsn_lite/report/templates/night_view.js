// Draws the parts of the page that follow the corrections.
const one = (selector) => document.querySelector(selector);
const all = (selector) => [...document.querySelectorAll(selector)];
const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

// A print is one page. This lays it out for a moment, and drops warnings from the end until the rest fit.
function fitWarningsToPage() {
  const mostPixels = (255 / 25.4) * 96; // US Letter within its margins, which is shorter than A4
  const [warnings, rest, position] = [all(".warning"), one("#more-warnings"), scrollY];
  const usePrintStyles = (isOn) => {
    one("#print-style").media = isOn ? "all" : "print";
    one("#phone-style").disabled = isOn;
  };
  usePrintStyles(true);
  for (let shown = warnings.length; shown >= 0; shown--) {
    warnings.forEach((warning, index) => warning.classList.toggle("screen-only", index >= shown));
    rest.textContent = shown < warnings.length ? `The page on screen has ${counted(warnings.length - shown, "more warning")}.` : "";
    if (document.body.offsetHeight <= mostPixels) break;
  }
  usePrintStyles(false);
  scrollTo(0, position);
}

class View {
  constructor(night, corrections) {
    this.night = night;
    this.corrections = corrections;
    // Each epoch is decoded when it is shown, so that a whole night opens at once.
    this.samples = all(".samples").map((script) => script.textContent);
    this.places = new Map(night.traced.map((epoch, place) => [epoch, place]));
    this.review = corrections.column("review").flatMap((mark, epoch) => (mark === "1" ? [epoch] : []));
    this.inBed = night.header.includes("in_bed") ? corrections.column("in_bed") : null;
    this.gain = 1;
  }

  get openToReview() {
    return this.review.filter((epoch) => !this.corrections.isChecked(epoch));
  }

  // `place` has the current epoch, the other end of a selection, the mode, and a notice of what has just happened.
  draw({ epoch, anchor, inOrder, notice }) {
    const { stages, state } = this.corrections;
    this.drawHypnogram(stages, epoch, anchor ?? epoch);
    this.drawStatistics(stages);
    this.drawProgress(stages);
    for (const panel of all("[data-offset]")) this.drawEpoch(panel, epoch + Number(panel.dataset.offset), stages);
    for (const button of all("[data-stage]")) button.ariaPressed = button.dataset.stage === stages[epoch];
    const pressed = { reviewing: !inOrder, inOrder, select: anchor !== null, negativeUp: state.negativeUp, advance: state.advances };
    for (const [action, isOn] of Object.entries(pressed)) one(`[data-action=${action}]`).ariaPressed = Boolean(isOn);
    one("[data-action=advance]").disabled = !inOrder;
    one("#mode").textContent = this.whatAStageKeyDoes(epoch, anchor, inOrder);
    one("#notice").textContent = notice;
    document.body.classList.toggle("in-order", inOrder);
    this.drawScorers();
    for (const link of all("[data-epoch]")) {
      const own = Number(link.dataset.epoch);
      link.classList.toggle("checked", this.corrections.isChecked(own));
      link.classList.toggle("current", own === epoch);
      if (link.matches(".epoch")) link.lastElementChild.textContent = stages[own];
      else link.style.top = `${20 * this.height(stages[own])}%`;
    }
  }

  whatAStageKeyDoes(epoch, anchor, inOrder) {
    if (!this.places.has(epoch)) return "This epoch has no traces here, so it cannot be scored.";
    if (anchor !== null) {
      return `A stage key scores all ${Math.abs(epoch - anchor) + 1} epochs from ${Math.min(epoch, anchor)} to ${Math.max(epoch, anchor)}. Esc cancels.`;
    }
    if (!inOrder) return "A stage key scores this epoch, and jumps to the next to review.";
    return `A stage key scores this epoch, and ${this.corrections.state.advances ? "moves on by one" : "stays on it"}.`;
  }

  // Returns a stage's distance from the top of the hypnogram, in rows.
  height(stage) {
    return stage === "?" ? 0 : this.night.topDown.indexOf(stage) + 0.5;
  }

  drawHypnogram(stages, current, anchor) {
    const steps = stages.map((stage, epoch) => {
      if (stage === "?") return "";
      const joined = epoch > 0 && stages[epoch - 1] !== "?";
      return `${joined ? "V" : `M${epoch} `}${this.height(stage)}h1`;
    });
    const holes = stages.map((stage, epoch) => (stage === "?" ? `M${epoch} 0h1v5h-1z` : ""));
    const checked = this.corrections.checkedEpochs.map((epoch) => `M${epoch + 0.5} 5v-.25`);
    for (const path of all(".line")) path.setAttribute("d", steps.join(""));
    for (const path of all(".holes")) path.setAttribute("d", holes.join(""));
    for (const path of all(".ticks")) path.setAttribute("d", checked.join(""));
    const [first, after] = [Math.min(current, anchor), Math.max(current, anchor) + 1];
    for (const path of all(".selection")) path.setAttribute("d", anchor === current ? "" : `M${first} 0H${after}V5H${first}z`);
    for (const cursor of all(".cursor")) cursor.style.left = `${(100 * (current + 0.5)) / stages.length}%`;
  }

  drawStatistics(stages) {
    const values = sleepStatistics(stages.filter((_, epoch) => this.inBed?.[epoch] !== "0"));
    for (const cell of all("[data-statistic]")) {
      cell.textContent = withUnit(values[cell.dataset.statistic], cell.dataset.unit);
    }
    one(".summary [data-statistic=unscored_min]").parentElement.hidden = !values.unscored_min;
  }

  drawProgress(stages) {
    const { checkedEpochs, model, kept } = this.corrections;
    const done = this.review.length - this.openToReview.length;
    const changed = checkedEpochs.filter((epoch) => stages[epoch] !== model[epoch]).length;
    const others = checkedEpochs.length > done ? ` and ${checkedEpochs.length - done} more` : "";
    one("#progress").textContent = `Checked ${done} of ${this.review.length}${others}; ${changed} changed. ${this.lastFile()}`;
    one("#checked-by").textContent = checkedEpochs.length
      ? `A person has checked ${checkedEpochs.length} of the ${stages.length} epochs, and changed ${changed}. ${this.scorers()}`
      : "Nobody has checked any of them.";
    document.body.classList.toggle("unchecked", !checkedEpochs.length);
    one("#progress").classList.toggle("finished", done === this.review.length);
    one("#not-kept").hidden = kept;
  }

  drawScorers() {
    const { initials, unsignedEpochs } = this.corrections;
    if (document.activeElement !== one("#initials")) one("#initials").value = initials;
    one("#scorers").textContent = this.scorers();
    const claim = one("[data-action=claim]");
    claim.hidden = !initials || !unsignedEpochs.length;
    claim.textContent = `Sign ${counted(unsignedEpochs.length, "epoch")} without initials as ${initials}`;
  }

  // Returns a sentence on how many epochs each person has checked, or nothing if nobody gave initials.
  scorers() {
    const counts = new Map();
    for (const initials of Object.values(this.corrections.state.by)) counts.set(initials, (counts.get(initials) ?? 0) + 1);
    const shares = [...counts].map(([initials, count]) => `${count} ${initials ? `by ${initials}` : "without initials"}`);
    return [...counts.keys()].some(Boolean) ? `Scorers: ${shares.join(", ")}.` : "";
  }

  // A page can start a download, but cannot see whether it arrives.
  lastFile() {
    const { file } = this.corrections.state;
    if (this.isAheadOfFile) return "Press S for a CSV of this.";
    if (!file) return "";
    return file.loaded ? "As in the file that was loaded." : "Download started: check that it arrived.";
  }

  get isAheadOfFile() {
    const { state, checkedEpochs } = this.corrections;
    return state.file ? state.file.checksum !== checksum(toCsv(this.corrections)) : checkedEpochs.length > 0;
  }

  drawEpoch(panel, epoch, stages) {
    panel.style.visibility = epoch in stages ? "" : "hidden";
    if (!(epoch in stages)) return;
    const entry = this.corrections.entry(epoch);
    const whose = !entry ? "model" : entry.by ? `checked by ${entry.by}` : "checked";
    panel.querySelector("h3").textContent = `Epoch ${epoch}, ${this.clock(epoch)}: ${stages[epoch]} (${whose})`;
    panel.querySelector(".opinion").textContent = this.opinion(epoch);
    panel.style.setProperty("--stage", this.night.colours[stages[epoch]] ?? "var(--line)");
    panel.style.setProperty("--gain", this.gain);
    const place = this.places.get(epoch);
    panel.querySelector(".untraced").hidden = place !== undefined;
    panel.querySelectorAll(".trace").forEach((lane, lead) => {
      const scale = Number(lane.dataset.microvolts) / this.gain;
      const fault = this.faults(epoch).find((found) => found.lead === lane.dataset.lead);
      lane.classList.toggle("unsound", Boolean(fault));
      lane.classList.toggle("enlarged", scale < 75);
      lane.classList.toggle("failed", Boolean(fault?.failed));
      lane.querySelector("path").setAttribute("d", place === undefined ? "" : this.tracePath(lead, place));
      lane.querySelector("i").textContent = scale ? `${Number(scale.toPrecision(3))} µV` : "unit unknown";
      lane.querySelector("em").textContent = fault ? `: ${fault.meaning}` : "";
    });
  }

  faults(epoch) {
    return this.night.faults.filter(({ first, after }) => first <= epoch && epoch < after);
  }

  opinion(epoch) {
    const cell = (name) => this.night.rows[epoch][this.night.header.indexOf(name)];
    const ranked = this.night.topDown.map((stage) => [stage, Number(cell(`p_${stage}`))]).sort((a, b) => b[1] - a[1]);
    const likeliest = ranked.slice(0, 2).map(([stage, probability]) => `${stage} ${Math.round(100 * probability)}%`);
    const signal = this.faults(epoch).map(({ lead, meaning }) => ` ${lead}: ${meaning}.`).join("");
    return `Model: ${ranked[0][1] ? likeliest.join(", ") : "no stage"}.${signal}`;
  }

  tracePath(lead, place) {
    const { points } = this.night;
    const characters = (points * 4) / 3;
    const levels = atob(this.samples[lead].slice(place * characters, (place + 1) * characters));
    const gain = this.corrections.state.negativeUp ? -this.gain : this.gain;
    const height = (point) => (128 - levels.charCodeAt(point)) * gain;
    return `M${Array.from({ length: points }, (_, point) => `${point} ${height(point)}`).join(" ")}`;
  }

  clock(epoch) {
    const seconds = Math.round((this.night.start ?? 0) + 30 * epoch);
    const hours = Math.floor(seconds / 3600) % (this.night.start === null ? Infinity : 24);
    return [hours, Math.floor(seconds / 60) % 60, seconds % 60].map((part) => `${part}`.padStart(2, "0")).join(":");
  }
}
