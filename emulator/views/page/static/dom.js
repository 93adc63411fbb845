// What the reader has chosen, and small tools for showing it. Names only ever enter as text.

const state = {
  frame: openingFrame(),
  link: LINKS.keys().next().value,
  packet: LOST_PACKETS[0] ?? PACKETS[0],
  markLink: false,
  markPacket: false,
  moment: Infinity, // within the frame, in ms
  wholePeriod: false,
  span: Infinity,
  allRows: false,
  pair: [], // of senders, to follow on the grid
};
const views = [];

function update(changes = {}) {
  if ("frame" in changes && changes.frame !== state.frame) state.moment = Infinity;
  Object.assign(state, changes);
  for (const draw of views) draw();
}

const pickLink = (link, more = {}) => update({ link, markLink: true, ...more });
const $ = (selector) => document.querySelector(selector);

function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/** columns: for each title, what makes a row's cell. */
function tableOf(columns, rows, classOf = () => "") {
  const cells = (row) => Object.values(columns).map((cell) => make("td", {}, cell(row)));
  const head = make("tr", {}, ...Object.keys(columns).map((title) => make("th", {}, title)));
  const body = rows.map((row) => make("tr", { className: classOf(row) }, ...cells(row)));
  return make("table", {}, make("thead", {}, head), make("tbody", {}, ...body));
}

/** A panel for each run in a section. `fill` gives its parts, below the run's name. */
function panelsIn(section, fill, runs = RUNS) {
  return runs.map((run) => {
    const index = RUNS.indexOf(run);
    const [status, parts] = [make("span", { className: "status" }), fill(run, index)];
    const title = make("h3", {}, run.label, status);
    const panel = make("div", {}, title, ...Object.values(parts));
    $(`${section} > .panels`).append(panel);
    views.unshift(() => (panel.hidden = !run.shown));
    return { run, index, status, ...parts };
  });
}

const whileShown = (panel, draw) => views.push(() => panel.run.shown && draw(panel));

function legend(selector, entries) {
  const key = ([mark, colour, text]) =>
    make("span", {}, make("b", { style: `color: ${colour}` }, mark), text);
  $(selector).replaceChildren(...entries.map(key));
}

const fixed = (value, decimals, unit = "") => (known(value) ? value.toFixed(decimals) + unit : "–");
const threeFigures = (value, unit = "") =>
  known(value) ? Number(value.toPrecision(3)) + unit : "–";
const linkName = ({ tx, rx }) => `${DATA.names[tx]} → ${DATA.names[rx]}`;
const resultOf = (link) => DATA.causes[link.cause]?.name ?? "ok";
const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
const clamp = (value, low, high) => Math.min(high, Math.max(low, value));

/** The frames that the time axes show: the page of `state.span` frames that holds this one. */
function framesShown() {
  const [first, last] = [FRAMES[0], FRAMES.at(-1)];
  if (state.span > last - first) return [first, last];
  const start = state.frame - ((state.frame - first) % state.span);
  return [start, start + state.span - 1];
}

function nearest(values, value) {
  const n = Math.min(place(values, value), values.length - 1);
  return n > 0 && value - values[n - 1] < values[n] - value ? values[n - 1] : values[n];
}
