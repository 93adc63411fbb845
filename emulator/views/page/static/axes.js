// Scales, ticks and marks on a canvas.

const INK = "#1d2430";
const FAINT = "#5b6575";
const RULE = "#e6eaef";
const PICKED = "#ffe9a3";
const FONT = "11px system-ui, sans-serif";

/** A blank canvas of this height, in CSS pixels whatever the screen's density. */
function blank(canvas, height, width = canvas.clientWidth) {
  const density = window.devicePixelRatio;
  canvas.style.height = `${height}px`;
  [canvas.width, canvas.height] = [width * density, height * density];
  const pen = canvas.getContext("2d");
  pen.scale(density, density);
  Object.assign(pen, { font: FONT, textBaseline: "middle", lineCap: "round" });
  return { pen, width, height };
}

/** Paint `draw` again only when `key` or the width has changed. Returns what `draw` did. */
function backdrop(canvas, height, key, draw) {
  const width = canvas.clientWidth;
  const wanted = `${key} ${width} ${height} ${window.devicePixelRatio}`;
  if (canvas.kept?.key !== wanted) {
    const picture = make("canvas");
    canvas.kept = { key: wanted, picture, found: draw(blank(picture, height, width)) };
  }
  const { pen } = blank(canvas, height);
  if (width) pen.drawImage(canvas.kept.picture, 0, 0, width, height);
  return { pen, ...canvas.kept.found };
}

function scale([low, high], [from, to]) {
  if (!(high > low)) [low, high] = [(low || 0) - 1, (low || 0) + 1];
  const at = (value) => from + ((value - low) / (high - low)) * (to - from);
  const back = (pixel) => low + ((pixel - from) / (to - from)) * (high - low);
  return Object.assign(at, { back, low, high, from, to });
}

/** Round values along a scale, `gap` pixels apart or more, with their labels. */
function ticks({ low, high, from, to }, gap, least = 0) {
  const rough = Math.max(least, ((high - low) * gap) / Math.max(gap, Math.abs(to - from)));
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= rough * 0.999);
  const decimals = clamp(-Math.floor(Math.log10(step) + 1e-9), 0, 12);
  const found = [];
  for (let n = Math.ceil(low / step); n * step <= high && found.length < 99; n++) {
    found.push([n * step, (n * step + 0).toFixed(decimals)]);
  }
  return found;
}

function stroke(pen, points, colour, width = 1, dashes = []) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: width });
  pen.setLineDash(dashes);
  pen.beginPath();
  for (const point of points) pen.lineTo(...point);
  pen.stroke();
  pen.setLineDash([]);
}

function write(pen, text, x, y, align = "left", colour = FAINT) {
  Object.assign(pen, { fillStyle: colour, textAlign: align });
  pen.fillText(text, x, y);
}

function disc(pen, [x, y], radius, colour) {
  pen.fillStyle = colour;
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.fill();
}

function cross(pen, [x, y], size, colour, width) {
  stroke(
    pen,
    [
      [x - size, y - size],
      [x + size, y + size],
    ],
    colour,
    width,
  );
  stroke(
    pen,
    [
      [x - size, y + size],
      [x + size, y - size],
    ],
    colour,
    width,
  );
}

/** Grid lines from `top` to `bottom`, with labels and a title below if one is given. */
function xAxis(pen, x, top, bottom, title, least = 0) {
  for (const [value, label] of ticks(x, Math.abs(x.high) > 1e5 ? 90 : 55, least)) {
    stroke(
      pen,
      [
        [x(value), top],
        [x(value), bottom],
      ],
      RULE,
    );
    if (title) write(pen, label, x(value), bottom + 9, "center");
  }
  if (title) write(pen, title, (x.from + x.to) / 2, bottom + 22, "center");
}

function yAxis(pen, x, y, title, marks = ticks(y, 24)) {
  for (const [value, label] of marks) {
    stroke(
      pen,
      [
        [x.from, y(value)],
        [x.to, y(value)],
      ],
      RULE,
    );
    write(pen, label, x.from - 4, y(value), "right");
  }
  pen.save();
  pen.translate(7, (y.from + y.to) / 2);
  pen.rotate(-Math.PI / 2);
  write(pen, title, 0, 0, "center");
  pen.restore();
}

function shortened(pen, text, width) {
  if (pen.measureText(text).width <= width) return text;
  let rest = text.slice(-60);
  while (rest && pen.measureText(`…${rest}`).width > width) rest = rest.slice(1);
  return `…${rest}`;
}
