// The map of outages: a row for each link, a column for each frame.

const [FEW_ROWS, MOST_ROWS, ROW_HEIGHT] = [16, 400, 14];
const SNAP_PX = 4;

/** Each row is a list of links. The last one gathers those that have no row of their own. */
function mapRows() {
  const links = [...LINKS.values()];
  const own = state.allRows ? MOST_ROWS : FEW_ROWS;
  if (links.length <= own + 1) return links.map((link) => [link]);
  return [...links.slice(0, own).map((link) => [link]), links.slice(own)];
}

function paintMap({ pen, width, height }, { run, index }, rows, [first, last]) {
  const names = rows.map((row) => (row.length > 1 ? `${row.length} others` : linkName(row[0])));
  const margin = Math.min(
    0.42 * width,
    8 + Math.max(40, ...names.map((name) => pen.measureText(name).width)),
  );
  const x = scale([first - 0.5, last + 0.5], [margin, width - 12]);
  xAxis(pen, x, 0, height - 30, "frame", 1);
  const [frame, cause] = [run.linkFrames, run.links.cause];
  const wide = Math.max(1.5, x(1) - x(0));
  const outages = rows.map((row, n) => {
    const top = n * ROW_HEIGHT + 1;
    const shown = row
      .flatMap((link) => link.rows[index])
      .filter((k) => frame[k] >= first && frame[k] <= last);
    write(pen, shortened(pen, names[n], margin - 6), margin - 5, top + 6, "right", INK);
    const covered = new Uint8Array(Math.ceil(width) + 1);
    for (const k of shown) {
      const next = FRAMES[place(FRAMES, frame[k]) + 1] ?? frame[k] + 1; // further on, if thinned
      covered.fill(1, Math.floor(x(frame[k] - 0.5)), Math.ceil(Math.min(x.to, x(next - 0.5))));
    }
    pen.fillStyle = "#e2e6ec";
    covered.forEach((yes, pixel) => yes && pen.fillRect(pixel, top, 1, ROW_HEIGHT - 2));
    const failed = shown.filter((k) => known(cause[k]));
    for (const k of failed) {
      pen.fillStyle = DATA.causes[cause[k]].colour;
      pen.fillRect(x(frame[k]) - wide / 2, top, wide, ROW_HEIGHT - 2);
    }
    return failed;
  });
  return { x, outages };
}

function drawMap(panel) {
  const [rows, shown] = [mapRows(), framesShown()];
  const bottom = rows.length * ROW_HEIGHT;
  const paint = (sheet) => paintMap(sheet, panel, rows, shown);
  const { pen, x, outages } = backdrop(panel.canvas, bottom + 30, [rows.length, shown], paint);
  panel.map = { rows, x, outages };
  const picked = rows.findIndex((row) => row.length === 1 && row[0].id === state.link);
  Object.assign(pen, { strokeStyle: "#b58900", lineWidth: 1.5 });
  if (picked >= 0) pen.strokeRect(1, picked * ROW_HEIGHT + 0.5, x.to, ROW_HEIGHT - 1);
  stroke(
    pen,
    [
      [x(state.frame), 0],
      [x(state.frame), bottom + 3],
    ],
    INK,
    1,
    [2, 3],
  );
}

/** The frame and link under the pointer. Many frames can share a pixel, so outages attract it. */
function onMap({ run: { links, linkFrames }, map: { rows, x, outages } }, event) {
  const row = Math.floor(event.offsetY / ROW_HEIGHT);
  const link = rows[row]?.length === 1 ? rows[row][0].id : state.link;
  if (event.offsetX < x.from) return { link, frame: state.frame };
  const away = (k) => Math.abs(x(linkFrames[k]) - event.offsetX);
  const reach = Math.max(SNAP_PX, (x(1) - x(0)) / 2);
  const [k] = (outages[row] ?? [])
    .filter((k) => away(k) <= reach)
    .sort((a, b) => away(a) - away(b));
  if (k === undefined) return { link, frame: nearest(FRAMES, x.back(event.offsetX)) };
  return { link: linkId(links.tx[k], links.rx[k]), frame: linkFrames[k] };
}

const mapCanvas = () => ({
  canvas: make("canvas", { role: "img", ariaLabel: "Outages by link and frame" }),
});
for (const panel of panelsIn("#outages", mapCanvas, ON_TREES)) {
  const { canvas, run, status } = panel;
  status.textContent = counted(run.links.cause.filter(known).length, "outage");
  whileShown(panel, drawMap);
  canvas.onclick = (event) => update({ ...onMap(panel, event), markLink: true });
  canvas.onmousemove = (event) => {
    const { link, frame } = onMap(panel, event);
    canvas.title = LINKS.has(link) ? `${linkName(LINKS.get(link))}, frame ${frame}` : "";
  };
}

const CAUSES_SEEN = DATA.causes.filter((_, cause) =>
  RUNS.some((run) => run.links.cause.includes(cause)),
);
legend(
  "#cause-legend",
  CAUSES_SEEN.map(({ colour, name }) => ["■", colour, name]),
);

$("#all-rows").hidden = LINKS.size <= FEW_ROWS + 1;
$("#all-rows").onclick = () => update({ allRows: !state.allRows });
views.push(() => ($("#all-rows").textContent = state.allRows ? "Fewer links" : "More links"));

const spans = [Infinity, ...[1000, 200, 40].filter((span) => span < FRAMES.at(-1) - FRAMES[0])];
$("#span").append(
  ...spans.map((value) =>
    make("option", { value }, value < Infinity ? `${value} frames` : "All frames"),
  ),
);
$("#span").onchange = ({ target }) => update({ span: Number(target.value) });
