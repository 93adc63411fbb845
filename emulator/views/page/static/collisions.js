// Vehicles that ran into each other, with a live SUMO. A mark stays where it happened.

const CRASH = "#f0a500";

const HAS_CRASHES = RUNS.some((run) => run.collisions.frame.length);

function collisionsSoFar(run) {
  const count = place(run.collisions.frame, frameOf(run, state.frame) + 1);
  return Array.from({ length: count }, (_, n) => rowAt(run.collisions, n));
}

function drawCollisions(pen, { x, y }, run) {
  for (const crash of collisionsSoFar(run)) {
    const size = crash.frame === frameOf(run, state.frame) ? 17 : 10;
    pen.beginPath();
    for (let corner = 0; corner < 16; corner++) {
      const [radius, angle] = [corner % 2 ? size / 2 : size, (corner * Math.PI) / 8];
      pen.lineTo(x(crash.x_m) + radius * Math.cos(angle), y(crash.y_m) + radius * Math.sin(angle));
    }
    pen.closePath();
    Object.assign(pen, { fillStyle: CRASH, strokeStyle: DATA.outageColour, lineWidth: 1 });
    pen.fill();
    pen.stroke();
  }
}

function collisionSentences(run) {
  const crashes = collisionsSoFar(run);
  if (!crashes.length) return [];
  const { collider, victim, time_s } = crashes.at(-1);
  const last = `${DATA.names[collider]} ran into ${DATA.names[victim]} at ${time_s} s`;
  return [make("p", { className: "crashes" }, `${counted(crashes.length, "collision")} so far; ${last}.`)];
}
