// The clock that all views share: buttons, keys, the scrubber, and the address of a moment.

/** The next of these values after `value`, or before it, going round at the ends. */
function following(values, value, direction) {
  return values.at(
    (direction > 0 ? place(values, value + 1) : place(values, value) - 1) % values.length,
  );
}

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
  const [failed] = RUNS.flatMap((run) => rowsOf(run.links, "frame", state.frame)).filter((link) =>
    known(link.cause),
  );
  if (failed && !state.markLink) state.link = linkId(failed.tx, failed.rx);
  play(false);
}

const ACTIONS = [
  ["play", [" "], () => play(!timer)],
  ["back", ["arrowleft"], (shift) => step(shift ? -10 : -1)],
  ["forward", ["arrowright"], (shift) => step(shift ? 10 : 1)],
  ["next-outage", ["o"], (shift) => jump(BROKEN, shift)],
  ["next-difference", ["d"], (shift) => jump(APART, shift)],
  ["next-collision", ["c"], (shift) => jump(CRASH_FRAMES, shift)],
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
$("#next-outage").disabled = !BROKEN.length;
$("#next-outage").hidden = RUNS.every((run) => run.contends);
$("#next-difference")?.toggleAttribute("hidden", ON_TREES.length < 2);
$("#next-difference")?.toggleAttribute("disabled", !APART.length);
$("#next-collision").hidden = !CRASH_FRAMES.length;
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
  backdrop($("#broken"), 4 * RUNS.length, "", ({ pen, width }) => {
    const x = scale([0, FRAMES.length - 1], [1, width - 1]);
    RUNS.forEach((run, row) => {
      pen.fillStyle = RULE;
      pen.fillRect(0, 4 * row, width, 3);
      pen.fillStyle = DATA.outageColour;
      for (const frame of BROKEN.filter((frame) => connectedIn(run, frame) === 0)) {
        pen.fillRect(x(place(FRAMES, frame)) - 0.75, 4 * row, 1.5, 3);
      }
    });
  });
});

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
