// The part of the ground that the replay shows. It follows the network, the same for all runs.

const STEADY_FRAMES = 10; // on either side
const camera = { zoom: 1, x: 0, y: 0 }; // x and y: moved by the reader, in metres

/** For each frame, the box around its nodes: left, right, bottom, top. */
const BOXES = FRAMES.map((frame) => {
  const box = [Infinity, -Infinity, Infinity, -Infinity];
  for (const run of RUNS) {
    const [nodes, own] = [run.nodes, frameOf(run, frame)];
    for (let n = place(nodes.frame, own); nodes.frame[n] === own; n++) {
      [box[0], box[1]] = [Math.min(box[0], nodes.x_m[n]), Math.max(box[1], nodes.x_m[n])];
      [box[2], box[3]] = [Math.min(box[2], nodes.y_m[n]), Math.max(box[3], nodes.y_m[n])];
    }
  }
  return box;
});

/** Height over width: what nine in ten frames stay within. */
const SHAPE = (() => {
  const shapes = BOXES.map(
    ([left, right, bottom, top]) => (top - bottom) / Math.max(1, right - left),
  );
  const usual = Float64Array.from(shapes.filter(Number.isFinite)).sort();
  return usual[Math.floor(0.9 * usual.length)] ?? 1;
})();

/** A mean of boxes that each hold this frame's, so that it glides and still shows every node. */
function steadyBox(frame) {
  const near = (centre) =>
    BOXES.slice(place(FRAMES, centre - STEADY_FRAMES), place(FRAMES, centre + STEADY_FRAMES + 1));
  const centres = FRAMES.slice(
    place(FRAMES, frame - STEADY_FRAMES),
    place(FRAMES, frame + STEADY_FRAMES + 1),
  );
  const box = [0, 1, 2, 3].map((side) => {
    const outermost = (centre) =>
      (side % 2 ? Math.max : Math.min)(...near(centre).map((b) => b[side]));
    const values = centres.map(outermost).filter(Number.isFinite);
    return values.reduce((sum, value) => sum + value, 0) / values.length;
  });
  return box.every(known) ? box : [0, 0, 0, 0];
}

/** Scales for a picture between these pixels. A thin network is stretched to fill its height. */
function look(across, up) {
  const [left, right, bottom, top] = steadyBox(state.frame);
  const [width, height] = [across[1] - across[0], up[0] - up[1]];
  const fit = [(width - 36) / Math.max(1, right - left), (height - 36) / Math.max(1, top - bottom)];
  const along = Math.min(...fit) * camera.zoom;
  const stretched = DATA.ground.thin ? Math.max(along, Math.min(fit[1], 50 * along)) : along;
  const around = (centre, half) => [centre - half, centre + half];
  return {
    x: scale(around((left + right) / 2 + camera.x, width / 2 / along), across),
    y: scale(around((bottom + top) / 2 + camera.y, height / 2 / stretched), up),
    stretch: stretched / along,
  };
}

/** Keeps the ground under `pixel` in its place. */
function zoom(factor, view, pixel) {
  const wanted = clamp(camera.zoom * factor, 1, 1000);
  if (wanted === 1) Object.assign(camera, { x: 0, y: 0 });
  camera.zoom = wanted;
  if (wanted > 1 && view) {
    const now = look([view.x.from, view.x.to], [view.y.from, view.y.to]);
    camera.x += view.x.back(pixel[0]) - now.x.back(pixel[0]);
    camera.y += view.y.back(pixel[1]) - now.y.back(pixel[1]);
  }
  update();
}

/** Dragging, wheel and double click on a panel's canvas. A click that is no drag goes to `pick`. */
function steer(panel, pick) {
  const { canvas } = panel;
  const pixel = (event) => [event.offsetX, event.offsetY];
  let start, last;
  canvas.onpointerdown = (event) => {
    start = last = pixel(event);
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = (event) => {
    if (!last || (start && Math.hypot(event.offsetX - start[0], event.offsetY - start[1]) < 4))
      return;
    const { x, y } = panel.view;
    camera.x += x.back(last[0]) - x.back(event.offsetX);
    camera.y += y.back(last[1]) - y.back(event.offsetY);
    [start, last] = [null, pixel(event)];
    update();
  };
  canvas.onpointerup = canvas.onpointercancel = (event) => {
    if (start && event.type === "pointerup") pick(start);
    start = last = null;
  };
  canvas.ondblclick = (event) => zoom(2, panel.view, pixel(event));
  canvas.onwheel = (event) => {
    if (!event.ctrlKey && document.activeElement !== canvas) return; // the page scrolls
    event.preventDefault();
    zoom(Math.exp(-clamp(event.deltaY, -100, 100) / 300), panel.view, pixel(event));
  };
}
