// The picked packet's way: a row for each node, and time across.

const WAY_HEIGHT = 15;

function shape(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

/** With a row for the source, and each node's branch right below it. */
function inTreeOrder(ways) {
  const nodes = new Set(ways.map((way) => way.node));
  const sources = new Set(
    ways.map((way) => way.parent).filter((node) => known(node) && !nodes.has(node)),
  );
  const below = new Map();
  for (const way of [...ways].sort((a, b) => (a.after_ms || Infinity) - (b.after_ms || Infinity) || a.node - b.node)) {
    below.set(way.parent, [way, ...(below.get(way.parent) ?? [])]);
  }
  const rows = [];
  const waiting = [
    ...(below.get(NaN) ?? []),
    ...[...sources].map((node) => ({ node, after_ms: 0 })),
  ];
  while (waiting.length) {
    rows.push(waiting.pop());
    waiting.push(...(below.get(rows.at(-1).node) ?? []));
  }
  const placed = new Set(rows);
  return [...rows, ...ways.filter((way) => !placed.has(way)).sort((a, b) => a.node - b.node)];
}

function fate(way) {
  if (way.status === undefined) return "source";
  if (way.status === IN_FLIGHT) return "in flight at the end";
  if (way.status !== LOST) {
    const verb = way.status === FORWARDED ? "forwarded" : "delivered";
    const slot = known(way.slot) ? `, slot ${way.slot}` : "";
    return `${verb} after ${fixed(way.after_ms, 2, " ms")}, from ${DATA.names[way.parent]} in frame ${way.frame}${slot}`;
  }
  const where = known(way.lost_tx) ? ` on ${linkName({ tx: way.lost_tx, rx: way.lost_rx })}` : "";
  return `lost${where} in frame ${way.frame}: ${resultOf(way)}`;
}

function wayDiagram(run, ways, width, latest) {
  const rows = inTreeOrder(ways);
  const pen = blank(make("canvas"), 1, 1).pen;
  const margin = Math.min(
    0.35 * width,
    14 + Math.max(...rows.map((way) => pen.measureText(DATA.names[way.node]).width)),
  );
  const x = scale([0, latest], [margin, width - 30]);
  const bottom = rows.length * WAY_HEIGHT + 4;
  const at = new Map(
    rows.map((way, n) => [
      way.node,
      [x(known(way.after_ms) ? way.after_ms : latest), 9 + n * WAY_HEIGHT],
    ]),
  );
  const picture = shape("svg", { width, height: bottom + 32 });
  const label = (text, x, y, anchor) => shape("text", { x, y: y + 4, "text-anchor": anchor }, text);
  for (const [value, text] of ticks(x, 55)) {
    picture.append(
      shape("path", { d: `M${x(value)} 0V${bottom}`, stroke: RULE }),
      label(text, x(value), bottom + 9, "middle"),
    );
  }
  picture.append(
    label("time since it was created (ms)", (x.from + x.to) / 2, bottom + 23, "middle"),
  );
  for (const way of rows) {
    const [[cx, cy], from, lost] = [at.get(way.node), at.get(way.parent), way.status === LOST];
    const colour = lost ? DATA.outageColour : way.status === IN_FLIGHT ? FAINT : HOLDER;
    const line = { fill: "none", stroke: colour, "stroke-width": 1.4 };
    const blamed = lost && (way.lost_rx === way.node || !known(way.lost_rx));
    const mark = blamed
      ? shape("path", { ...line, "stroke-width": 2.6, d: `M${cx - 4} ${cy - 4}l8 8m0 -8l-8 8` })
      : shape("circle", {
          ...line,
          cx,
          cy,
          r: 3,
          fill: lost || way.status === IN_FLIGHT ? "#fff" : colour,
        });
    const name = label(shortened(pen, DATA.names[way.node], margin - 12), margin - 10, cy, "end");
    const node = shape(
      "g",
      { class: "node" },
      shape("title", {}, `${DATA.names[way.node]}: ${fate(way)}`),
      name,
      mark,
    );
    node.onclick = () => visit(run, way);
    if (from)
      picture.append(
        shape("path", {
          ...line,
          d: `M${from}V${cy}H${cx}`,
          "stroke-dasharray": lost ? "3 3" : "",
        }),
      );
    picture.append(node);
  }
  return picture;
}

/** Go to the frame and the link by which a node got the packet, or lost it. */
function visit(run, way) {
  const link =
    way.status === LOST ? linkId(way.lost_tx, way.lost_rx) : linkId(way.parent, way.node);
  const frame = pageFrame(run, way.frame);
  if (!FRAMES.includes(frame)) return;
  update({ frame, markPacket: true, ...(LINKS.has(link) && { link, markLink: true }) });
}

function drawWays({ run, status, losses, diagram }) {
  const times = shownRuns().flatMap((other) =>
    rowsOf(other.ways, "packet", state.packet).map((way) => way.after_ms),
  );
  const latest = Math.max(0.01, ...times.filter(known));
  const key = `${state.packet} ${diagram.offsetWidth} ${latest}`;
  if (diagram.dataset.key === key || diagram.offsetWidth < 100) return;
  diagram.dataset.key = key;
  const ways = rowsOf(run.ways, "packet", state.packet);
  const count = (wanted) => ways.filter((way) => way.status === wanted).length;
  const counts = `${count(DELIVERED)} delivered, ${count(LOST)} lost, ${count(IN_FLIGHT)} in flight`;
  const other = nearest(PACKETS, state.packet);
  const absent = `no packet ${state.packet} here${other === state.packet ? "" : `; the nearest is ${other}`}`;
  const { origin = NaN, bytes } = ways[0] ?? {};
  const message = known(origin) ? `${counted(bytes, "byte")} from ${DATA.names[origin]}: ` : "";
  status.textContent = ways.length ? message + counts : absent;
  const lost = ways.filter((way) => way.status === LOST);
  const groups = new Map();
  for (const way of lost) {
    const text = run.broadcasts ? `lost in frame ${way.frame}: ${resultOf(way)}` : fate(way);
    groups.set(text, [...(groups.get(text) ?? []), way]);
  }
  const sentence = ([text, cut]) =>
    make(
      "p",
      {},
      inline(text, () => visit(run, cut[0])),
      `, for ${cut.length} of the nodes`,
    );
  losses.replaceChildren(...[...groups].map(sentence));
  diagram.replaceChildren(ways.length ? wayDiagram(run, ways, diagram.offsetWidth - 16, latest) : "");
}

const packetParts = () => ({
  diagram: make("div", { className: "scroll" }),
  losses: make("div", { className: "losses faint" }),
});
$("#packet").hidden = !PACKETS.length;
for (const panel of panelsIn("#packet", packetParts)) whileShown(panel, drawWays);

$("#pick-packet").onchange = ({ target }) => {
  if (target.value) update({ packet: Math.round(target.valueAsNumber), markPacket: true });
};
$("#follow-packet").onchange = ({ target }) => update({ markPacket: target.checked });
$("#next-lost").disabled = !LOST_PACKETS.length;
$("#next-lost").onclick = () =>
  update({ packet: following(LOST_PACKETS, state.packet, 1), markPacket: true });
views.push(() => {
  if (document.activeElement !== $("#pick-packet")) $("#pick-packet").value = state.packet ?? "";
  $("#follow-packet").checked = state.markPacket;
});
