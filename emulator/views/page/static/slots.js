// Of a method whose nodes share slots: who sent together, and why a listener missed a beacon.

const MOST_MISSES_LISTED = 40;

/** The slot that is on the air at the chosen moment; NaN for the whole frame. */
function slotNow(run) {
  const begun = rowsOf(run.air, "frame", state.frame).filter((row) => row.at_ms <= state.moment);
  return state.moment < Infinity && begun.length ? begun.at(-1).slot : NaN;
}

function missesShown(run) {
  const [slot, misses] = [slotNow(run), rowsOf(run.misses, "frame", state.frame)];
  return state.moment < Infinity ? misses.filter((miss) => miss.slot === slot) : misses;
}

function drawMisses(pen, run, at) {
  for (const { tx, rx } of missesShown(run).filter(({ tx, rx }) => at.has(tx) && at.has(rx))) {
    stroke(pen, [at.get(tx), at.get(rx)], `${DATA.outageColour}90`, 1.2, [4, 4]);
    cross(pen, at.get(rx), 5, DATA.outageColour, 1.5);
  }
}

function slotParts(run) {
  const sent = rowsOf(run.air, "frame", state.frame);
  const inSlot = (slot) => sent.filter((row) => row.slot === slot);
  const names = (rows) => rows.map((row) => DATA.names[row.node]).join(", ");
  const middle = ([{ at_ms, airtime_ms }]) => at_ms + airtime_ms / 2;
  const columns = {
    slot: ({ slot }) => inline(String(slot), () => setMoment(middle(inSlot(slot)))),
    "sent in it": ({ slot }) => names(inSlot(slot)),
    "missed beacon": linkName,
    metres: (miss) => fixed(miss.distance_m, 0),
    "SNR dB": (miss) => fixed(miss.snr_db, 1),
    "SINR dB": (miss) => fixed(miss.sinr_db, 1),
    why: resultOf,
    "loudest other": (miss) => DATA.names[miss.interferer] ?? "",
  };
  const [slot, misses] = [slotNow(run), missesShown(run)];
  const place = known(slot) ? `Slot ${slot} is used by ${names(inSlot(slot))}` : "In this frame";
  const listed = misses.length > MOST_MISSES_LISTED ? `; these are the first ${MOST_MISSES_LISTED}` : "";
  const sentence = make("p", {}, `${place}: ${counted(misses.length, "listener")} missed a beacon${listed}.`);
  return misses.length ? [sentence, tableOf(columns, misses.slice(0, MOST_MISSES_LISTED))] : [sentence];
}

const SLOTTED = RUNS.filter((run) => run.logsMisses);
$("#slots").hidden = !SLOTTED.length;
for (const panel of panelsIn("#slots", () => ({ list: make("div", { className: "scroll" }) }), SLOTTED)) {
  whileShown(panel, ({ run, list }) => list.replaceChildren(...slotParts(run)));
}
