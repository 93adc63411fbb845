// The grid of slots and subchannels: of this frame, and of all frames, one below the other.

const GRID_MARGIN = 58;
const FOLLOWED = ["#0b62d6", "#00a37a"];
const [MOST_PAIRS, LEAST_FRAMES] = [5, 3];
const [COLLISION, WAS_SENDING] = ["collision", "was sending"].map((name) =>
  DATA.causes.findIndex((cause) => cause.name === name),
);
const largest = (values, least) => values.reduce((a, b) => (b > a ? b : a), least);
const sendingId = (frame, slot, node) => `${frame} ${slot} ${node}`;

/** What the misses say: how many each transmission had from others' sending, and who met whom. */
function meetingsOf({ misses }) {
  const [lost, pairs] = [new Map(), new Map()];
  for (let n = 0; n < misses.frame.length; n++) {
    const { frame, slot, tx, rx, cause, interferer } = rowAt(misses, n);
    const [id, other] = [sendingId(frame, slot, tx), cause === WAS_SENDING ? rx : interferer];
    if (cause === COLLISION || cause === WAS_SENDING) lost.set(id, (lost.get(id) ?? 0) + 1);
    if (!known(other)) continue;
    const nodes = rising([tx, other]);
    if (!pairs.has(linkId(...nodes))) pairs.set(linkId(...nodes), { nodes, frames: new Set(), missed: 0 });
    const pair = pairs.get(linkId(...nodes));
    pair.frames.add(frame);
    pair.missed += 1;
  }
  const repeated = [...pairs.values()].filter(({ frames }) => frames.size >= LEAST_FRAMES);
  const worst = repeated.sort((a, b) => b.missed - a.missed).slice(0, MOST_PAIRS);
  return { lost, mostLost: largest([...lost.values()], 1), worst };
}

/** The deeper the red, the more listeners lost it. What is followed comes last, and so on top. */
function paintSendings(pen, { lost, mostLost }, sent, boxOf) {
  for (const row of sent) {
    pen.fillStyle = `${BEACON}80`;
    pen.fillRect(...boxOf(row));
  }
  pen.fillStyle = DATA.outageColour;
  for (const row of sent) {
    pen.globalAlpha = (lost.get(sendingId(row.frame, row.slot, row.node)) ?? 0) / mostLost;
    pen.fillRect(...boxOf(row));
  }
  pen.globalAlpha = 1;
  for (const row of sent.filter(({ node }) => state.pair.includes(node))) {
    const [which, [left, top, width, height]] = [state.pair.indexOf(row.node), boxOf(row)];
    pen.fillStyle = FOLLOWED[which];
    pen.fillRect(left + (which * width) / 2, top, Math.max(1.5, width / 2), height);
  }
}

function drawFrameGrid(panel) {
  const { run, now, slots, subchannels } = panel;
  const rowHeight = clamp(120 / subchannels, 6, 18);
  const bottom = subchannels * rowHeight + 2;
  const { pen, width } = blank(now, bottom + 30);
  const x = (panel.x = scale([0, slots], [GRID_MARGIN, width - 12]));
  xAxis(pen, x, 0, bottom, "slot", 1);
  for (let n = 0; n < subchannels; n += Math.ceil(11 / rowHeight)) {
    write(pen, `subch. ${n}`, x.from - 5, 1 + (n + 0.5) * rowHeight, "right");
  }
  const cellWidth = Math.max(1, x(1) - x(0) - 1);
  const boxOf = (row) => [x(row.slot), 1 + row.subchannel * rowHeight, cellWidth, row.subchannels * rowHeight - 1];
  paintSendings(pen, panel.meetings, rowsOf(run.air, "frame", state.frame), boxOf);
  if (known(slotNow(run))) {
    pen.strokeStyle = INK;
    pen.strokeRect(x(slotNow(run)) - 0.5, 0.5, cellWidth + 1, bottom - 2);
  }
}

function drawGridHistory(panel) {
  const { run, history, subchannels, x } = panel;
  const rowHeight = (panel.rowHeight = Math.min(8, 300 / FRAMES.length));
  const bottom = FRAMES.length * rowHeight;
  const top = (frame) => place(FRAMES, frame) * rowHeight;
  const { pen } = backdrop(history, bottom + 30, state.pair, ({ pen }) => {
    xAxis(pen, x, 0, bottom, "slot, with its subchannels side by side", 1);
    for (let n = 0; n < FRAMES.length; n += Math.ceil(30 / rowHeight)) {
      write(pen, `frame ${FRAMES[n]}`, x.from - 5, Math.max(6, (n + 0.5) * rowHeight), "right");
    }
    const each = (x(1) - x(0)) / subchannels;
    const boxOf = (row) => [
      x(row.slot) + row.subchannel * each,
      top(pageFrame(run, row.frame)),
      row.subchannels * each,
      rowHeight,
    ];
    paintSendings(pen, panel.meetings, Array.from(run.air.frame, (_, n) => rowAt(run.air, n)), boxOf);
  });
  pen.strokeStyle = INK;
  pen.strokeRect(x.from, top(state.frame), x.to - x.from, rowHeight);
}

function goToSlot(run, frame, slot) {
  const sent = rowsOf(run.air, "frame", frame).find((row) => row.slot === slot);
  update({ frame });
  setMoment(sent ? sent.at_ms + sent.airtime_ms / 2 : Infinity);
}

function pairTable(run, { worst }) {
  const follow = ({ nodes, frames }) =>
    update({ pair: `${nodes}` === `${state.pair}` ? [] : nodes, frame: pageFrame(run, [...frames][0]) });
  const columns = {
    "senders that collide again and again": (pair) =>
      inline(pair.nodes.map((node) => DATA.names[node]).join(" and "), () => follow(pair)),
    frames: ({ frames }) => String(frames.size),
    from: ({ frames }) => `${[...frames][0]} to ${[...frames].at(-1)}`,
    "beacons missed": ({ missed }) => String(missed),
  };
  return worst.length ? [tableOf(columns, worst)] : [];
}

const gridParts = () => ({
  now: make("canvas", { role: "img", ariaLabel: "This frame's slots and subchannels" }),
  history: make("canvas", { role: "img", ariaLabel: "The slots and subchannels of every frame" }),
  pairs: make("div", { className: "scroll" }),
});
$("#grid").hidden = !SLOTTED.length;
for (const panel of panelsIn("#grid", gridParts, SLOTTED)) {
  const { run, now, history, pairs } = panel;
  panel.slots = largest(run.frames.slots, 1);
  panel.subchannels = largest(run.air.subchannel.map((first, n) => first + run.air.subchannels[n]), 1);
  panel.meetings = meetingsOf(run);
  pairs.append(...pairTable(run, panel.meetings));
  whileShown(panel, drawFrameGrid);
  whileShown(panel, drawGridHistory);
  const slotAt = (event) => Math.floor(panel.x.back(event.offsetX));
  const frameAt = (event) => FRAMES[clamp(Math.floor(event.offsetY / panel.rowHeight), 0, FRAMES.length - 1)];
  now.onclick = (event) => goToSlot(run, state.frame, slotAt(event));
  history.onclick = (event) => goToSlot(run, frameAt(event), slotAt(event));
}
views.push(() =>
  legend("#grid-legend", [
    ["■", BEACON, "in use; darker with more senders"],
    ["■", DATA.outageColour, "beacons lost to a collision or half duplex"],
    ...state.pair.map((node, n) => ["■", FOLLOWED[n], DATA.names[node]]),
  ]),
);
