// The statistics of analysis/sleep_statistics.py, from stage names. A browser test holds the two equal.
function sleepStatistics(stages) {
  const minutes = 0.5;
  const persistent = 20; // epochs
  const isSleep = (stage) => stage !== "W" && stage !== "?";
  const count = (name, among = stages) => among.filter((stage) => stage === name).length;
  const percent = (part, whole) => (whole ? (100 * part) / whole : NaN);
  const at = (epoch) => (epoch < 0 ? NaN : epoch * minutes);
  const asleep = stages.filter(isSleep).length;
  const scored = stages.length - count("?");
  const ifScored = (value) => (scored ? value : NaN);
  const ifAsleep = (value) => (asleep ? value : NaN);
  const onset = stages.findIndex(isSleep);
  const period = stages.slice(onset, stages.findLastIndex(isSleep) + 1);
  const known = period.filter((stage) => stage !== "?");
  const byStage = (unit, value) => ["N1", "N2", "N3", "REM"].map((name) => [`${name.toLowerCase()}_${unit}`, value(count(name))]);
  return {
    recording_min: stages.length * minutes,
    unscored_min: count("?") * minutes,
    sleep_min: ifScored(asleep * minutes),
    efficiency_percent: percent(asleep, scored),
    sleep_latency_min: at(onset),
    n3_latency_min: at(period.indexOf("N3")),
    rem_latency_min: at(period.indexOf("REM")),
    waso_min: ifAsleep(count("W", period) * minutes),
    ...Object.fromEntries(byStage("percent", (epochs) => percent(epochs, asleep))),
    ...Object.fromEntries(byStage("min", (epochs) => ifScored(epochs * minutes))),
    sleep_period_min: ifAsleep(period.length * minutes),
    awakenings: ifAsleep(known.filter((stage, epoch) => stage === "W" && known[epoch - 1] !== "W").length),
    persistent_sleep_latency_min: at(stages.map((stage) => (isSleep(stage) ? "s" : "-")).join("").indexOf("s".repeat(persistent))),
    waso_aasm_min: ifAsleep(count("W", stages.slice(onset)) * minutes),
  };
}

function withUnit(value, unit) {
  if (Number.isNaN(value)) return "none";
  // Python rounds an exact half to the even digit, and toFixed rounds it up.
  return unit ? `${(value % 1 === 0.25 ? value - 0.01 : value).toFixed(1)} ${unit}` : `${value}`;
}
