// The picked link over time: planned against actual SINR, power, and the age of its CSI.

const PLANNED = "#8fa3bd";
const LINK_HEIGHT = 330;
const decibels = (mw) => (mw > 0 ? 10 * Math.log10(mw) : NaN);
const CHARTS = [
  {
    title: "SINR (dB)",
    rows: [140, 4],
    least: 4,
    planned: (r) => r.planned_sinr_db,
    actual: (r) => r.sinr_db,
    needed: (r) => r.threshold_db,
  },
  {
    title: "power (mW)",
    rows: [226, 152],
    least: 20,
    planned: (r) => decibels(r.planned_power_mw),
    actual: (r) => decibels(r.power_mw),
    log: true,
  },
  { title: "CSI age (ms)", rows: [300, 238], least: 0.1, actual: (r) => r.csi_age_ms, floor: 0 },
];

/** For each run, the picked link's rows among these frames, with their frames' facts. */
function linkHistory([first, last]) {
  return RUNS.map(({ links, linkFrames, frames }, index) =>
    (LINKS.get(state.link)?.rows[index] ?? [])
      .filter((n) => linkFrames[n] >= first && linkFrames[n] <= last)
      .map((n) => ({ ...rowAt(frames, place(frames.frame, links.frame[n])), ...rowAt(links, n) })),
  );
}

function extent(values, least, margin) {
  const found = values.filter(known);
  const low = found.reduce((a, b) => Math.min(a, b), found[0] ?? 0);
  const high = found.reduce((a, b) => Math.max(a, b), low);
  const room = Math.max(margin * (high - low), (least - (high - low)) / 2);
  return [low - room, high + room];
}

function paintLink({ pen, width }, index, shown) {
  const all = linkHistory(shown); // all runs share their axes
  const [rows, every] = [all[index], all.filter((_, n) => RUNS[n].shown).flat()];
  const x = scale(
    extent(
      every.map((row) => row.time_s),
      0,
      0.02,
    ),
    [58, width - 12],
  );
  const dot = rows.length > 600 ? 1 : 1.7;
  for (const chart of CHARTS) {
    const { planned, actual, needed } = chart;
    const values = [planned, actual, needed].flatMap((value) => (value ? every.map(value) : []));
    const [low, high] = extent(values, chart.least, 0.08);
    const y = scale(chart.floor === 0 ? [-0.06 * high, high] : [low, high], chart.rows);
    const decades = () =>
      ticks(y, 18, 10).map(([db]) => [
        db,
        db < -40 ? `1e${db / 10}` : threeFigures(10 ** (db / 10)),
      ]);
    xAxis(pen, x, y.to, y.from, chart === CHARTS.at(-1) ? "time (s)" : "");
    yAxis(pen, x, y, chart.title, chart.log ? decades() : ticks(y, 18));
    stroke(
      pen,
      [
        [x.from, y.to],
        [x.from, y.from],
        [x.to, y.from],
      ],
      "#b9c1cc",
    );
    const at = (row, value) => [x(row.time_s), y(value(row))];
    if (needed)
      stroke(
        pen,
        rows.map((row) => at(row, needed)),
        FAINT,
        1,
        [4, 4],
      );
    if (planned) for (const row of rows) disc(pen, at(row, planned), dot + 0.6, PLANNED);
    for (const row of rows) disc(pen, at(row, actual), dot, INK);
    for (const row of needed ? rows.filter((row) => known(row.cause)) : []) {
      const level = known(row.sinr_db) ? y(row.sinr_db) : y.from; // one that never sent has none
      cross(pen, [x(row.time_s), level], 3.5, DATA.causes[row.cause].colour, 2);
    }
  }
  return { x, rows };
}

function linkFigures(link) {
  const figures = {
    "planned SINR": fixed(link.planned_sinr_db, 1, " dB"),
    "actual SINR": fixed(link.sinr_db, 1, " dB"),
    result: resultOf(link),
    "planned power": threeFigures(link.planned_power_mw, " mW"),
    power: link.power_mw ? threeFigures(link.power_mw, " mW") : "switched off",
    "CSI age": fixed(link.csi_age_ms, 3, " ms"),
    distance: fixed(link.distance_m, 1, " m"),
    slot: fixed(link.slot, 0),
    packet: packetButton(link),
  };
  return Object.entries(figures).map(([name, value]) =>
    make("div", {}, make("dt", {}, name), make("dd", {}, value)),
  );
}

function drawLinkPanel(panel) {
  const { run, index, canvas, status, figures } = panel;
  const shown = framesShown();
  const { pen, x, rows } = backdrop(canvas, LINK_HEIGHT, [state.link, shown, RUNS.map((run) => run.shown)], (sheet) =>
    paintLink(sheet, index, shown),
  );
  const now = x(rowsOf(run.frames, "frame", state.frame)[0]?.time_s);
  if (now >= x.from)
    stroke(
      pen,
      [
        [now, 0],
        [now, LINK_HEIGHT - 28],
      ],
      INK,
      1,
      [2, 3],
    );
  status.textContent = `in outage in ${rows.filter((row) => known(row.cause)).length} of ${rows.length} frames`;
  const link = rows.find((row) => row.frame === frameOf(run, state.frame));
  figures.replaceChildren(
    ...(link ? linkFigures(link) : [make("dt", {}, `Not in the tree in frame ${state.frame}.`)]),
  );
  canvas.onclick = (event) => {
    const away = (row) => Math.abs(x(row.time_s) - event.offsetX) - SNAP_PX * known(row.cause);
    const closest = rows.reduce((a, b) => (away(b) < away(a) ? b : a), rows[0]);
    if (closest) update({ frame: pageFrame(run, closest.frame) });
  };
}

const linkParts = () => ({
  canvas: make("canvas", { role: "img", ariaLabel: "SINR, power and CSI age over time" }),
  figures: make("dl", { className: "figures" }),
});
for (const panel of panelsIn("#link", linkParts, ON_TREES)) whileShown(panel, drawLinkPanel);

const linkOption = (link) =>
  make("option", { value: link.id }, `${linkName(link)} (${counted(link.outages, "outage")})`);
$("#pick-link").append(...[...LINKS.values()].slice(0, 2000).map(linkOption));
$("#pick-link").onchange = ({ target }) => pickLink(Number(target.value));
views.unshift(() => {
  $("#link").hidden = $("#outages").hidden = !LINKS.size || !ON_TREES.some((run) => run.shown);
});
views.push(() => {
  const list = $("#pick-link");
  if (!LINKS.size || list.value === String(state.link)) return;
  if (!list.querySelector(`[value="${state.link}"]`))
    list.append(linkOption(LINKS.get(state.link)));
  list.value = state.link;
});
legend("#link-legend", [
  ["●", PLANNED, "planned"],
  ["•", INK, "actual"],
  ["╌", FAINT, "threshold"],
  ...CAUSES_SEEN.map(({ colour, name }) => ["✕", colour, name]),
]);
