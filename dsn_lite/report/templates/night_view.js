// Draws the parts of the page that follow the corrections.
const one = (selector) => document.querySelector(selector);
const all = (selector) => [...document.querySelectorAll(selector)];

class View {
  constructor(night, corrections) {
    this.night = night;
    this.corrections = corrections;
    this.samples = night.traces.map((lead) => atob(lead));
    this.review = corrections.column("review").flatMap((mark, epoch) => (mark === "1" ? [epoch] : []));
    this.gain = 1;
  }

  draw(epoch) {
    const stages = this.corrections.stages;
    this.drawHypnogram(stages, epoch);
    this.drawStatistics(stages);
    this.drawProgress(stages);
    for (const panel of all("[data-offset]")) this.drawEpoch(panel, epoch + Number(panel.dataset.offset), stages);
    for (const button of all("[data-stage]")) button.ariaPressed = button.dataset.stage === stages[epoch];
    for (const link of all("[data-epoch]")) {
      const own = Number(link.dataset.epoch);
      link.classList.toggle("checked", this.corrections.isChecked(own));
      link.classList.toggle("current", own === epoch);
      if (link.matches(".epoch")) link.lastElementChild.textContent = stages[own];
      else link.style.top = `${20 * this.height(stages[own])}%`;
    }
  }

  // In rows from the hypnogram's top.
  height(stage) {
    return stage === "?" ? 0 : this.night.topDown.indexOf(stage) + 0.5;
  }

  drawHypnogram(stages, current) {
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
    for (const cursor of all(".cursor")) cursor.style.left = `${(100 * (current + 0.5)) / stages.length}%`;
  }

  drawStatistics(stages) {
    const values = sleepStatistics(stages.slice(...this.night.inBed));
    for (const cell of all("[data-statistic]")) {
      cell.textContent = withUnit(values[cell.dataset.statistic], cell.dataset.unit);
    }
  }

  drawProgress(stages) {
    const { checkedEpochs, model, kept, unsaved } = this.corrections;
    const done = this.review.filter((epoch) => this.corrections.isChecked(epoch)).length;
    const changed = checkedEpochs.filter((epoch) => stages[epoch] !== model[epoch]).length;
    const others = checkedEpochs.length > done ? ` and ${checkedEpochs.length - done} more` : "";
    const saving = unsaved ? " Not yet saved as CSV." : checkedEpochs.length ? " Saved as CSV." : "";
    one("#progress").textContent = `Checked ${done} of ${this.review.length}${others}; ${changed} changed.${saving}`;
    one("#progress").classList.toggle("finished", done === this.review.length);
    one("#not-kept").hidden = kept;
  }

  drawEpoch(panel, epoch, stages) {
    panel.style.visibility = epoch in stages ? "" : "hidden";
    if (!(epoch in stages)) return;
    const whose = this.corrections.isChecked(epoch) ? "checked" : "model";
    panel.querySelector("h3").textContent = `Epoch ${epoch}, ${this.clock(epoch)}: ${stages[epoch]} (${whose})`;
    panel.querySelector(".opinion").textContent = this.opinion(epoch);
    panel.style.setProperty("--stage", this.night.colours[stages[epoch]] ?? "var(--line)");
    panel.style.setProperty("--gain", this.gain);
    const place = this.night.traced.indexOf(epoch);
    panel.querySelector(".untraced").hidden = place >= 0;
    panel.querySelectorAll(".trace").forEach((lane, lead) => {
      const scale = Number(lane.dataset.microvolts) / this.gain;
      lane.querySelector("path").setAttribute("d", place < 0 ? "" : this.tracePath(lead, place));
      lane.querySelector("i").textContent = scale ? `${Number(scale.toPrecision(3))} µV` : "unit unknown";
    });
  }

  opinion(epoch) {
    const cell = (name) => this.night.rows[epoch][this.night.header.indexOf(name)];
    const ranked = this.night.topDown.map((stage) => [stage, Number(cell(`p_${stage}`))]).sort((a, b) => b[1] - a[1]);
    const likeliest = ranked.slice(0, 2).map(([stage, probability]) => `${stage} ${Math.round(100 * probability)}%`);
    const signal = cell("quality") === "ok" ? "" : ` Signal: ${cell("quality")}.`;
    return `Model: ${ranked[0][1] ? likeliest.join(", ") : "no stage"}.${signal}`;
  }

  tracePath(lead, place) {
    const { points } = this.night;
    const height = (point) => (128 - this.samples[lead].charCodeAt(place * points + point)) * this.gain;
    return `M${Array.from({ length: points }, (_, point) => `${point} ${height(point)}`).join(" ")}`;
  }

  clock(epoch) {
    const seconds = Math.round((this.night.start ?? 0) + 30 * epoch);
    const hours = Math.floor(seconds / 3600) % (this.night.start === null ? Infinity : 24);
    return [hours, Math.floor(seconds / 60) % 60, seconds % 60].map((part) => `${part}`.padStart(2, "0")).join(":");
  }
}
