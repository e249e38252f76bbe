// The statistics of metrics/sleep_statistics.py, from stage names. A browser test holds the two equal.
function sleepStatistics(stages) {
  const minutes = 0.5;
  const isSleep = (stage) => stage !== "W" && stage !== "?";
  const count = (name, among = stages) => among.filter((stage) => stage === name).length;
  const percent = (part, whole) => (whole ? (100 * part) / whole : NaN);
  const asleep = stages.filter(isSleep).length;
  const onset = stages.findIndex(isSleep);
  const latency = (name) => (stages.includes(name) ? (stages.indexOf(name) - onset) * minutes : NaN);
  return {
    recording_min: stages.length * minutes,
    unscored_min: count("?") * minutes,
    sleep_min: asleep * minutes,
    efficiency_percent: percent(asleep, stages.length - count("?")),
    sleep_latency_min: asleep ? onset * minutes : NaN,
    n3_latency_min: latency("N3"),
    rem_latency_min: latency("REM"),
    waso_min: asleep ? count("W", stages.slice(onset, stages.findLastIndex(isSleep))) * minutes : NaN,
    n1_percent: percent(count("N1"), asleep),
    n2_percent: percent(count("N2"), asleep),
    n3_percent: percent(count("N3"), asleep),
    rem_percent: percent(count("REM"), asleep),
  };
}

function withUnit(value, unit) {
  // Python rounds an exact half to the even digit, and toFixed rounds it up.
  return Number.isNaN(value) ? "none" : `${(value % 1 === 0.25 ? value - 0.01 : value).toFixed(1)} ${unit}`;
}
