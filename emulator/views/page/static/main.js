// The clock that all views share: buttons, keys, the scrubber, and the address of a moment.

/** The next of these values after `value`, or before it, going round at the ends. */
function following(values, value, direction) {
  return values.at(
    (direction > 0 ? place(values, value + 1) : place(values, value) - 1) % values.length,
  );
}

const TRACK_HEIGHT = 6;
let timer = null;

function play(on) {
  clearInterval(timer);
  timer = on ? setInterval(tick, 1000 / Number($("#speed").value)) : null;
  $("#play").textContent = on ? "Pause" : "Play";
  document.body.classList.toggle("playing", on);
  update(on && state.frame === FRAMES.at(-1) ? { frame: FRAMES[0] } : {});
}

function tick() {
  step(1);
  if (state.frame === FRAMES.at(-1)) play(false);
}

function step(count) {
  update({ frame: FRAMES[clamp(place(FRAMES, state.frame) + count, 0, FRAMES.length - 1)] });
}

function jump(frames, backwards) {
  if (!frames.length) return;
  state.frame = following(frames, state.frame, backwards ? -1 : 1);
  const [failed] = shownRuns().flatMap((run) => rowsOf(run.links, "frame", state.frame)).filter((link) =>
    known(link.cause),
  );
  if (failed && !state.markLink) state.link = linkId(failed.tx, failed.rx);
  play(false);
}

const ACTIONS = [
  ["play", [" "], () => play(!timer)],
  ["back", ["arrowleft"], (shift) => step(shift ? -10 : -1)],
  ["forward", ["arrowright"], (shift) => step(shift ? 10 : 1)],
  ["next-outage", ["o"], (shift) => jump(brokenFrames(), shift)],
  ["next-difference", ["d"], (shift) => jump(apartFrames(), shift)],
  ["next-message", ["m"], (shift) => jump(shownFrames("messages"), shift)],
  ["next-collision", ["c"], (shift) => jump(shownFrames("collisions"), shift)],
  ["zoom-in", ["+", "="], () => zoom(1.5)],
  ["zoom-out", ["-"], () => zoom(1 / 1.5)],
  ["zoom-fit", ["0"], () => zoom(0)],
];
for (const [id, , act] of ACTIONS)
  $(`#${id}`)?.addEventListener("click", (event) => act(event.shiftKey));
// A button that was clicked gives up the focus, or the space bar would press it again.
document.onclick = (event) => event.detail && event.target.closest("button")?.blur();
document.onkeydown = (event) => {
  const typing = event.target.matches("select, input[type=number]");
  const pressing =
    event.key === " " && event.target.matches("button, summary, input[type=checkbox]");
  const action = ACTIONS.find(([, keys]) => keys.includes(event.key.toLowerCase()));
  if (!action || typing || pressing || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  action[2](event.shiftKey);
};
const RUNS_WITH_VERDICTS = RUNS.filter((run) => run.frames.connected.some(known)).length;
const HAS_MESSAGES = RUNS.some((run) => run.messages.frame.length);
$("#next-outage").hidden = !RUNS_WITH_VERDICTS;
$("#next-difference")?.toggleAttribute("hidden", RUNS_WITH_VERDICTS < 2);
$("#next-message").hidden = !HAS_MESSAGES;
$("#next-collision").hidden = !HAS_CRASHES;
$("#speed").onchange = () => play(Boolean(timer));
$("#scrubber").max = FRAMES.length - 1;
$("#scrubber").oninput = ({ target }) => update({ frame: FRAMES[target.valueAsNumber] });
$("#frame").onchange = ({ target }) => {
  const wanted = target.value ? target.valueAsNumber : state.frame;
  const beside = Math.abs(wanted - state.frame) === 1; // the arrows step over thinned frames
  if (beside) step(wanted - state.frame);
  else update({ frame: nearest(FRAMES, wanted) });
};

views.push(() => {
  $("#scrubber").value = place(FRAMES, state.frame);
  if (!timer || document.activeElement !== $("#frame")) $("#frame").value = state.frame;
  backdrop($("#marks"), TRACK_HEIGHT * shownRuns().length, RUNS.map((run) => run.shown), paintTrack);
});

/** A row for each run that is shown, with its broken frames, its messages and its collisions. */
function paintTrack({ pen, width }) {
  const x = scale([0, FRAMES.length - 1], [2, width - 2]);
  shownRuns().forEach((run, row) => {
    const mark = (frames, colour, wide) => {
      pen.fillStyle = colour;
      for (const frame of frames) {
        pen.fillRect(x(place(FRAMES, frame)) - wide / 2, TRACK_HEIGHT * row, wide, TRACK_HEIGHT - 1);
      }
    };
    mark([FRAMES[0]], RULE, 2 * width);
    mark(FRAMES.filter((frame) => connectedIn(run, frame) === 0), DATA.outageColour, 1.5);
    mark(framesOf(run, "messages"), HOLDER, 2);
    mark(framesOf(run, "collisions"), CRASH, 4);
  });
  $("#next-outage").disabled = !brokenFrames().length;
  $("#next-difference")?.toggleAttribute("disabled", !apartFrames().length);
}
legend("#track-legend", [
  ...(RUNS_WITH_VERDICTS ? [["▮", DATA.outageColour, "broken frame"]] : []),
  ...(HAS_MESSAGES ? [["▮", HOLDER, "message"]] : []),
  ...(HAS_CRASHES ? [["▮", CRASH, "collision"]] : []),
]);

$("#picker").hidden = RUNS.length < 4;
for (const run of RUNS) {
  const box = make("input", { type: "checkbox", checked: run.shown });
  box.onchange = () => {
    run.shown = box.checked = box.checked || shownRuns().length === 1; // one always stays
    update();
  };
  $("#picker").append(make("label", {}, box, run.label));
}

// The address names the moment, so that it can be kept for a talk.
function readAddress() {
  const asked = new URLSearchParams(location.hash.slice(1));
  const ends = ["tx", "rx"].map((key) => DATA.names.indexOf(asked.get(key)));
  const link = ends.includes(-1) ? NaN : linkId(...ends);
  const [frame, packet] = ["frame", "packet"].map((key) => parseInt(asked.get(key)));
  update({
    ...(known(frame) && { frame: nearest(FRAMES, frame) }),
    ...(known(packet) && { packet, markPacket: true }),
    ...(LINKS.has(link) && { link, markLink: true }),
  });
}

let writing;
function writeAddress() {
  const link = state.markLink && LINKS.get(state.link);
  const parts = {
    frame: state.frame,
    ...(link && { tx: DATA.names[link.tx], rx: DATA.names[link.rx] }),
    ...(state.markPacket && { packet: state.packet }),
  };
  clearTimeout(writing);
  writing = setTimeout(
    () => window.history.replaceState(null, "", `#${new URLSearchParams(parts)}`),
    600,
  );
}

$("main").hidden = false;
window.onhashchange = readAddress;
window.onresize = () => update();
readAddress();
views.push(writeAddress);
document.body.dataset.ready = "true";
