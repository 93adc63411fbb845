// Who is on the air in this frame: a row for each node, and time across. It also sets the moment
// within the frame up to which the replay shows a packet spreading.

const BEACON = "#aab4c2";
const SPREAD_MS = 4000; // of the reader's time
const AIR_MARGIN = 58;

/** In ms from the frame's start: until its last packet has been sent, or else all of its period. */
function airSpan(run) {
  const sent = rowsOf(run.air, "frame", state.frame);
  const ends = sent.filter((row) => known(row.packet)).map((row) => row.at_ms + row.airtime_ms);
  if (state.wholePeriod || run.logsMisses || !ends.length) return run.periodMs;
  return 1.04 * ends.reduce((a, b) => Math.max(a, b));
}

function drawAir(panel) {
  const { run, canvas, status } = panel;
  const nodes = rowsOf(run.nodes, "frame", state.frame).sort((a, b) => a.x_m - b.x_m);
  const sent = rowsOf(run.air, "frame", state.frame);
  const rowHeight = clamp(330 / Math.max(1, nodes.length), 0.02, 14);
  const bottom = Math.max(14, nodes.length * rowHeight) + 2;
  const { pen, width } = blank(canvas, bottom + 30);
  const x = (panel.x = scale([0, airSpan(run)], [AIR_MARGIN, width - 12]));
  xAxis(pen, x, 0, bottom, "time in this frame (ms)");
  const top = new Map(nodes.map(({ node }, n) => [node, 1 + n * rowHeight]));
  const every = Math.ceil(11 / rowHeight);
  nodes.forEach(({ node }, n) => {
    const name = shortened(pen, DATA.names[node], AIR_MARGIN - 8);
    if (n % every === 0) write(pen, name, x.from - 5, top.get(node) + rowHeight / 2, "right", INK);
  });
  const missed = new Set(rowsOf(run.misses, "frame", state.frame).map(({ slot, tx }) => `${slot} ${tx}`));
  for (const row of sent.filter(({ node, at_ms }) => top.has(node) && at_ms < x.high)) {
    const picked = state.markPacket && row.packet === state.packet;
    pen.fillStyle = !known(row.packet) ? BEACON : picked ? INK : HOLDER;
    if (missed.has(`${row.slot} ${row.node}`)) pen.fillStyle = DATA.outageColour;
    const length = Math.max(1.5, x(Math.min(row.at_ms + row.airtime_ms, x.high)) - x(row.at_ms));
    pen.fillRect(x(row.at_ms), top.get(row.node), length, Math.max(1.5, rowHeight - 2));
  }
  if (state.moment < Infinity) {
    const line = [0, bottom + 3].map((y) => [x(state.moment), y]);
    stroke(pen, line, DATA.outageColour, 1.5);
  }
  const packets = sent.filter((row) => known(row.packet)).length;
  const others = counted(sent.length - packets, run.broadcasts ? "beacon" : "padding slot");
  status.textContent = `${counted(packets, "transmission")} of packets${sent.length > packets ? `, ${others}` : ""}`;
}

let spreading = null;

function setMoment(moment) {
  cancelAnimationFrame(spreading);
  update({ moment });
}

function spread() {
  const [started, span] = [performance.now(), Math.max(...shownRuns().map(airSpan))];
  const advance = () => {
    const share = (performance.now() - started) / SPREAD_MS;
    setMoment(share < 1 ? share * span : Infinity);
    if (share < 1) spreading = requestAnimationFrame(advance);
  };
  advance();
}

if (RUNS.some((run) => run.broadcasts)) {
  $("#air").hidden = false;
  const airCanvas = () => ({
    canvas: make("canvas", { role: "img", ariaLabel: "Who is on the air, by node and time" }),
  });
  for (const panel of panelsIn("#air", airCanvas)) {
    whileShown(panel, drawAir);
    const at = (event) => panel.x.back(event.offsetX);
    panel.canvas.onpointerdown = (event) => setMoment(at(event) < 0 ? Infinity : at(event));
    panel.canvas.onpointermove = (event) => event.buttons && setMoment(Math.max(0, at(event)));
  }
  $("#spread").onclick = spread;
  $("#whole-period").onchange = ({ target }) => update({ wholePeriod: target.checked });
  views.push(() => {
    $("#moment").textContent = state.moment < Infinity ? `up to ${state.moment.toFixed(2)} ms` : "";
  });
  legend("#air-legend", [
    ["■", HOLDER, "packet"],
    ["■", INK, "the picked packet"],
    ["■", BEACON, "beacon or padding"],
    ...(RUNS.some((run) => run.logsMisses) ? [["■", DATA.outageColour, "missed by somebody"]] : []),
  ]);
}
