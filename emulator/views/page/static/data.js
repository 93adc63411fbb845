// The stored tables, unpacked into columns of numbers. NaN stands for null.

const DATA = JSON.parse(document.getElementById("data").textContent);
const NULL = -(2 ** 31);
const ARRAYS = { i4: Int32Array, f4: Float32Array, f8: Float64Array };
const [DELIVERED, LOST, IN_FLIGHT, FORWARDED] = [0, 1, 2, 3];

async function unpack({ blob, type, offset, scale }) {
  const text = atob(DATA.blobs[blob]);
  const packed = new Uint8Array(text.length);
  for (let n = 0; n < text.length; n++) packed[n] = text.charCodeAt(n);
  const stream = new Response(packed).body.pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const width = ARRAYS[type].BYTES_PER_ELEMENT;
  const count = planes.length / width;
  const bytes = new Uint8Array(planes.length);
  for (let plane = 0; plane < width; plane++) {
    for (let n = 0; n < count; n++) bytes[n * width + plane] = planes[plane * count + n];
  }
  const stored = new ARRAYS[type](bytes.buffer);
  if (type !== "i4") return stored;
  const values = new Float64Array(count);
  for (let n = 0; n < count; n++)
    values[n] = stored[n] === NULL ? NaN : (stored[n] + offset) / scale;
  return values;
}

async function mapValues(object, change) {
  const entries = Object.entries(object).map(async ([key, value]) => [key, await change(value)]);
  return Object.fromEntries(await Promise.all(entries));
}

/** The first place in a rising column that holds `value` or more. */
function place(column, value) {
  let [low, high] = [0, column.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (column[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The rows, as objects, in which the rising column `key` has this value. A frame is the page's. */
function rowsOf(table, key, value) {
  if (key === "frame") value = frameOf(OWNERS.get(table), value);
  const rows = [];
  const column = table[key];
  for (let n = place(column, value); n < column.length && column[n] === value; n++)
    rows.push(rowAt(table, n));
  return rows;
}

function rowAt(table, n) {
  const row = {};
  for (const name in table) row[name] = table[name][n];
  return row;
}

const known = (value) => !Number.isNaN(value);
const rising = (values) => [...new Set(values)].sort((a, b) => a - b);
const linkId = (tx, rx) => tx * DATA.names.length + rx;

const RUNS = await Promise.all(
  DATA.runs.map(async ({ tables, ...facts }) => ({
    ...facts,
    ...(await mapValues(tables, (columns) => mapValues(columns, unpack))),
  })),
);
const FRAMES = rising(RUNS.flatMap((run) => (run.matched ? [] : [...run.frames.frame])));
const OWNERS = new Map(
  RUNS.flatMap((run) => [run.frames, run.nodes, run.links, run.air, run.misses].map((table) => [table, run])),
);

// A run whose frames are at other times has its own numbers. These go there, and back.
const frameOf = (run, frame) => run.matched?.[place(FRAMES, frame)] ?? frame;
const pageFrame = (run, own) => (run.matched ? FRAMES[place(run.matched, own)] : own);
for (const run of RUNS) run.linkFrames = run.links.frame.map((own) => pageFrame(run, own));

const PACKETS = rising(RUNS.flatMap((run) => [...new Set(run.ways.packet)]));

/** Every link that any tree has, worst first, with its rows in each run. */
const LINKS = (() => {
  const found = new Map();
  RUNS.forEach(({ links }, run) => {
    for (let n = 0; n < links.tx.length; n++) {
      const [tx, rx] = [links.tx[n], links.rx[n]];
      const id = linkId(tx, rx);
      if (!found.has(id)) found.set(id, { id, tx, rx, outages: 0, rows: RUNS.map(() => []) });
      const link = found.get(id);
      link.rows[run].push(n);
      link.outages += known(links.cause[n]);
    }
  });
  return new Map([...found].sort(([, a], [, b]) => b.outages - a.outages || a.id - b.id));
})();

function connectedIn(run, frame) {
  const n = place(run.frames.frame, frameOf(run, frame));
  return run.frames.frame[n] === frameOf(run, frame) ? run.frames.connected[n] : NaN;
}

/** Of many runs, the page opens on the first of each method. */
for (const run of RUNS) run.shown = RUNS.length <= 4 || RUNS.find((r) => r.method === run.method) === run;
if (RUNS.filter((run) => run.shown).length < 2) for (const run of RUNS.slice(0, 3)) run.shown = true;
const shownRuns = () => RUNS.filter((run) => run.shown);

const anyShown = (frame, connected) => shownRuns().some((run) => connectedIn(run, frame) === connected);
const brokenFrames = () => FRAMES.filter((frame) => anyShown(frame, 0));
const apartFrames = () => brokenFrames().filter((frame) => anyShown(frame, 1));

/** The page's frames in which a run's messages, or its collisions, are first to be seen. */
const framesOf = (run, table) =>
  rising([...run[table].frame].map((own) => FRAMES[place(FRAMES, pageFrame(run, own))] ?? FRAMES.at(-1)));
const shownFrames = (table) => rising(shownRuns().flatMap((run) => framesOf(run, table)));

/** A moment at which something happens. */
function openingFrame() {
  const [run] = shownRuns();
  const firstReception = pageFrame(run, run.ways.frame.find(known) ?? 1); // queues start empty
  const moments = [shownFrames("messages"), apartFrames(), brokenFrames(), shownFrames("collisions")];
  return moments.flat()[0] ?? FRAMES[place(FRAMES, firstReception)] ?? FRAMES[0];
}

const LOST_PACKETS = rising(
  RUNS.flatMap(({ ways }) => [...new Set(ways.packet.filter((_, n) => ways.status[n] === LOST))]),
);
const ON_TREES = RUNS.filter((run) => !run.broadcasts);
