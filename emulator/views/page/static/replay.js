// The frame from above: vehicles, the tree by slot, and its outages.

const TRAIL_POINTS = 4000;
const HOLDER = "#0072b2";

/** Where nodes are seen over the whole run, which outlines the roads. */
function trailsOf({ nodes }) {
  const step = Math.ceil(nodes.frame.length / TRAIL_POINTS);
  const stride = Math.max(1, Math.min(step, Math.floor(FRAMES.length / 2)));
  const [trails, open] = [[], new Map()];
  for (let n = 0; n < FRAMES.length; n += stride) {
    for (const { node, x_m, y_m } of rowsOf(nodes, "frame", FRAMES[n])) {
      if (open.get(node)?.seen !== n - stride)
        trails.push(open.set(node, { points: [] }).get(node));
      open.get(node).points.push([x_m, y_m]);
      open.get(node).seen = n;
    }
  }
  return trails.map((trail) => trail.points);
}

function drawTrails(pen, { x, y }, trails) {
  Object.assign(pen, { strokeStyle: "#edf0f4", lineWidth: 7, lineJoin: "round" });
  pen.beginPath();
  for (const points of trails) {
    points.forEach(([east, north], n) =>
      n ? pen.lineTo(x(east), y(north)) : pen.moveTo(x(east), y(north)),
    );
  }
  pen.stroke();
}

const between = (from, to, share) => from.map((value, axis) => value + share * (to[axis] - value));

function drawLink(pen, link, slotColours, thin) {
  const { from, to } = link;
  if (known(link.cause)) {
    stroke(pen, [from, to], `${DATA.outageColour}30`, 14);
    stroke(pen, [from, to], DATA.outageColour, 3, [5, 6]);
    return;
  }
  const colour = slotColours[link.slot];
  stroke(pen, [from, to], colour, thin ? 1.5 : 2.5);
  const length = Math.hypot(to[0] - from[0], to[1] - from[1]);
  if (length < 26) return;
  const [tip, dx, dy] = [
    between(from, to, 0.6),
    (to[0] - from[0]) / length,
    (to[1] - from[1]) / length,
  ];
  const barb = (side) => [tip[0] - 6 * dx + side * dy, tip[1] - 6 * dy - side * dx];
  stroke(pen, [barb(3.5), tip, barb(-3.5)], colour, 2);
}

/** Names that would cover one already written are left out, so the first have priority. */
function drawNames(pen, nodes, at) {
  const taken = [];
  for (const node of new Set(nodes)) {
    if (!at.has(node) || taken.length > 150) continue;
    const text = shortened(pen, DATA.names[node], 110);
    const [x, y, width] = [at.get(node)[0] + 5, at.get(node)[1] - 10, pen.measureText(text).width];
    const covers = ([u, v, w]) => x < u + w + 3 && u < x + width + 3 && Math.abs(y - v) < 11;
    if (x < -width || y < 0 || x > pen.canvas.width || y > pen.canvas.height || taken.some(covers))
      continue;
    taken.push([x, y, width]);
    Object.assign(pen, { strokeStyle: "#ffffffd0", lineWidth: 3, textAlign: "left" });
    pen.strokeText(text, x, y);
    write(pen, text, x, y, "left", INK);
  }
}

function hasHappened(run, { frame, at_ms }) {
  const now = frameOf(run, state.frame);
  return frame < now || (frame === now && !(at_ms > state.moment));
}

/** The receptions and losses in a frame. */
function waysIn(run, frame) {
  if (!run.waysByFrame) {
    run.waysByFrame = new Map(FRAMES.map((frame) => [frameOf(run, frame), []]));
    run.ways.frame.forEach((frame, n) => run.waysByFrame.get(frame)?.push(n));
  }
  return run.waysByFrame.get(frameOf(run, frame)).map((n) => rowAt(run.ways, n));
}

/** A line to each node from the one that it first had a packet from. */
function drawSpread(pen, run, at) {
  for (const way of waysIn(run, state.frame).filter((way) => at.has(way.node))) {
    if (way.status === LOST) {
      if (state.moment === Infinity) cross(pen, at.get(way.node), 7, DATA.outageColour, 2);
    } else if (at.has(way.parent) && hasHappened(run, way)) {
      const colour = DATA.hopColours[way.hops - 1] ?? DATA.hopColours.at(-1);
      stroke(pen, [at.get(way.parent), at.get(way.node)], `${colour}b0`, 1.3);
      disc(pen, at.get(way.node), 6, `${colour}70`);
    }
  }
}

/** The nodes whose messages are received or lost in this frame. */
const originsIn = (run) => rising(waysIn(run, state.frame).map((way) => way.origin).filter(known));

function diamond(pen, [x, y]) {
  stroke(pen, [[x - 12, y], [x, y - 12], [x + 12, y], [x, y + 12], [x - 12, y]], HOLDER, 2);
}

function square(pen, [x, y]) {
  stroke(pen, [[x - 10, y - 10], [x + 10, y - 10], [x + 10, y + 10], [x - 10, y + 10], [x - 10, y - 10]], INK, 1.5);
}

function drawSenders(pen, run, at) {
  for (const { node, at_ms, airtime_ms } of rowsOf(run.air, "frame", state.frame)) {
    const sending = at_ms <= state.moment && state.moment < at_ms + airtime_ms;
    if (sending && at.has(node)) disc(pen, at.get(node), 15, PICKED);
  }
}

function drawPacket(pen, run, at, links) {
  const ways = rowsOf(run.ways, "packet", state.packet);
  for (const link of links.filter(({ packet }) => packet === state.packet)) {
    stroke(pen, [link.from, link.to], `${HOLDER}40`, 12);
  }
  for (const way of ways.filter((way) => at.has(way.node) && hasHappened(run, way))) {
    if (way.status === LOST) cross(pen, at.get(way.node), 7, DATA.outageColour, 2);
    else disc(pen, at.get(way.node), 9, `${HOLDER}70`);
  }
}

function drawReplay(panel) {
  const { run, canvas } = panel;
  const wide = canvas.clientWidth;
  const height = clamp(
    68 + (wide - 92) * SHAPE,
    shownRuns().length > 1 ? 156 : 260,
    Math.min(wide + 60, 560),
  );
  const { pen } = blank(canvas, height);
  const far = steadyBox(state.frame).some((edge) => Math.abs(edge) > 9999);
  const view = (panel.view = look([far ? 72 : 48, wide - 8], [height - 30, 2]));
  const { x, y } = view;
  const times = Number(view.stretch.toPrecision(2));
  const stretched = times > 1 ? `; height stretched ${times} times` : "";
  xAxis(pen, x, y.to, y.from, DATA.ground.titles[0] + stretched);
  yAxis(pen, x, y, DATA.ground.titles[1], ticks(y, DATA.ground.thin ? 28 : 55));
  Object.assign(pen, { strokeStyle: "#c5ccd6", lineWidth: 1 });
  pen.beginPath();
  pen.rect(x.from, y.to, x.to - x.from, y.from - y.to);
  pen.stroke();
  pen.clip();
  drawTrails(pen, view, (panel.trails ??= trailsOf(run.matched ? RUNS.find((lead) => !lead.matched) : run)));
  drawCollisions(pen, view, run);

  const at = new Map(
    rowsOf(run.nodes, "frame", state.frame).map((n) => [n.node, [x(n.x_m), y(n.y_m)]]),
  );
  const all = rowsOf(run.links, "frame", state.frame);
  const ends = (link) => ({
    ...link,
    from: at.get(link.tx) ?? at.get(link.rx),
    to: at.get(link.rx) ?? at.get(link.tx),
  });
  const links = (panel.links = all.map(ends).filter((link) => link.from));
  const failed = links.filter((link) => known(link.cause));
  const picked = links.filter((link) => state.markLink && linkId(link.tx, link.rx) === state.link);
  const crowded = at.size > 150 * camera.zoom;
  for (const link of picked) stroke(pen, [link.from, link.to], PICKED, 20);
  drawSenders(pen, run, at);
  if (state.markPacket) drawPacket(pen, run, at, links);
  if (run.broadcasts) drawSpread(pen, run, at);
  drawMisses(pen, run, at);
  for (const link of [...links.filter((link) => !known(link.cause)), ...failed])
    drawLink(pen, link, run.slotColours, crowded);

  const source = rowsOf(run.frames, "frame", state.frame)[0]?.source ?? NaN;
  const origins = originsIn(run).filter((node) => at.has(node));
  for (const node of origins) diamond(pen, at.get(node));
  for (const node of run.fixed.filter((node) => at.has(node))) square(pen, at.get(node));
  const inTree = new Set(all.flatMap((link) => [link.tx, link.rx]));
  for (const [node, point] of at) {
    if (node === source)
      [
        [8, INK],
        [6, "#fff"],
      ].forEach((ring) => disc(pen, point, ...ring));
    disc(pen, point, crowded ? 1.8 : 3.8, INK);
    if (!inTree.has(node) && !run.broadcasts) disc(pen, point, crowded ? 1 : 2.5, "#fff");
  }
  const first = [...picked, ...failed].flatMap((link) => [link.tx, link.rx]);
  const brief = DATA.names.every((name) => name.length < 5) || camera.zoom > 1.9;
  drawNames(pen, [...first, ...origins, source, ...run.fixed, ...(brief && !crowded ? at.keys() : [])].filter(known), at);
  for (const { from, to } of failed) {
    disc(pen, between(from, to, 0.5), 8, DATA.outageColour);
    cross(pen, between(from, to, 0.5), 3, "#fff", 2);
  }
}

function distanceTo({ from, to }, point) {
  const [dx, dy] = [to[0] - from[0], to[1] - from[1]];
  const share = ((point[0] - from[0]) * dx + (point[1] - from[1]) * dy) / (dx * dx + dy * dy || 1);
  const [x, y] = between(from, to, clamp(share, 0, 1));
  return Math.hypot(x - point[0], y - point[1]);
}

const replayPanels = panelsIn("#replay", () => ({
  canvas: make("canvas", { tabIndex: 0, role: "img", ariaLabel: "The network from above" }),
  why: make("div", { className: "why" }),
}));
for (const panel of replayPanels) {
  whileShown(panel, drawReplay);
  steer(panel, (point) => {
    const [link] = [...panel.links].sort((a, b) => distanceTo(a, point) - distanceTo(b, point));
    if (link && distanceTo(link, point) < 14) pickLink(linkId(link.tx, link.rx));
    else update({ markLink: false });
  });
}

/** Up to eight slots have a colour each. A run with more has a ramp, of which the ends are named. */
function treeKeys(runs) {
  const keys = new Map();
  for (const { slotColours: colours } of runs) {
    const count = colours.length;
    for (const slot of count <= 8 ? colours.keys() : [0, count - 1]) {
      const name = `slot ${slot}${count > 8 ? ` of ${count}` : ""}`;
      keys.set(name, ["━", colours[slot], name]);
    }
  }
  const others = [["⊗", DATA.outageColour, "outage"], ["○", INK, "not in the tree"]];
  return runs.length ? [...keys.values(), ...others] : [];
}
const lastHop = DATA.hopColours.length;
const spreadKeys = [
  ...DATA.hopColours.map((colour, n) => ["●", colour, `hop ${n + 1}${n + 1 < lastHop ? "" : "+"}`]),
  ["✕", DATA.outageColour, "missed"],
  ["⬤", PICKED, "sending"],
];
views.push(() =>
  legend("#slot-legend", [
    ...treeKeys(shownRuns().filter((run) => !run.broadcasts)),
    ...(shownRuns().some((run) => run.broadcasts) ? spreadKeys : []),
    ["◉", INK, "source"],
    ...(RUNS.some((run) => run.fixed.length) ? [["□", INK, "roadside unit"]] : []),
    ...(RUNS.some((run) => run.messages.frame.length) ? [["◇", HOLDER, "a message's origin"]] : []),
    ...(HAS_CRASHES ? [["✸", CRASH, "collision"]] : []),
  ]),
);
