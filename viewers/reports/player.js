// Draws the blocks on a plain 2D canvas, far faces first, so that the page needs no WebGL.
"use strict";
const element = (id) => document.getElementById(id);
const data = JSON.parse(element("data").textContent);
const canvas = element("stage"), pen = canvas.getContext("2d"), slider = element("time");
const end = data.times[data.times.length - 1];
let heading = data.heading, elevation = 0.42, playingSince = null;

const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
const minus = (a, b) => a.map((value, axis) => value - b[axis]);
const free = data.blocks.filter((block) => !block.isFixed), fixed = data.blocks.filter((block) => block.isFixed);
const extremes = data.view ?? [Math.min, Math.max].map((pick) => [0, 1, 2].map((axis) => free.flatMap((block) => block.centers).reduce((found, c) => pick(found, c[axis]), free[0].centers[0][axis])));
const focus = extremes[0].map((low, axis) => (low + extremes[1][axis]) / 2);
const size = data.view ? 0 : free.reduce((most, block) => block.hull.reduce((found, arm) => Math.max(found, Math.hypot(...arm)), most), 0);
const reach = 0.15 + size + Math.hypot(...minus(extremes[1], focus));

function posed(block, point, frame) {
  const q = block.turns[frame], twice = cross(q, point).map((value) => 2 * value), third = cross(q, twice);
  return point.map((value, axis) => value + q[3] * twice[axis] + third[axis] + block.centers[frame][axis]);
}

// Right and down in pixels, and nearness.
function seen(point) {
  const [x, y, z] = minus(point, focus), zoom = canvas.height / (2 * reach);
  const toward = x * Math.cos(heading) + y * Math.sin(heading);
  const right = y * Math.cos(heading) - x * Math.sin(heading);
  const up = z * Math.cos(elevation) - toward * Math.sin(elevation);
  const near = toward * Math.cos(elevation) + z * Math.sin(elevation);
  return [canvas.width / 2 + zoom * right, canvas.height / 2 - zoom * up, zoom * near];
}

function trace(points, colour, width, filled) {
  pen.beginPath();
  points.forEach((point) => pen.lineTo(point[0], point[1]));
  Object.assign(pen, { strokeStyle: colour, fillStyle: colour, lineWidth: width, lineCap: "round", lineJoin: "round" });
  if (filled) {
    pen.closePath();
    pen.fill();
  }
  pen.stroke();
}

function drawGround() {
  const count = Math.ceil(4 * reach), half = count / 4;
  const [first, second] = data.ground, u = dot(focus, first), v = dot(focus, second);
  const at = (x, y) => seen(first.map((value, axis) => (u + x) * value + (v + y) * second[axis]));
  trace([at(-half, -half), at(half, -half), at(half, half), at(-half, half)], "#ECEFF1", 1, true);
  for (let line = -half; line <= half; line += 0.25) {
    trace([at(line, -half), at(line, half)], "#CFD6DB", 1.5);
    trace([at(-half, line), at(half, line)], "#CFD6DB", 1.5);
  }
}

function drawSolid(points, faces, colour, opacity = 1) {
  const triangles = faces.map((face) => face.map((index) => points[index]));
  const normals = triangles.map(([a, b, c]) => cross(minus(b, a), minus(c, a)));
  // The far side is left out. The volume's sign tells which that is, however the faces are wound.
  const outward = Math.sign(triangles.reduce((sum, [a], index) => sum + dot(a, normals[index]), 0));
  const nearness = (index) => triangles[index].reduce((sum, point) => sum + point[2], 0);
  const facing = [...triangles.keys()].filter((index) => outward * normals[index][2] > 0);
  for (const index of facing.sort((a, b) => nearness(a) - nearness(b))) {
    const lit = outward * dot(normals[index], [-0.35, -0.6, 0.72]) / Math.hypot(...normals[index]);
    const light = 0.62 + 0.42 * Math.max(lit, 0);
    trace(triangles[index], `rgba(${colour.map((part) => part * light)},${opacity})`, opacity < 1 ? 0.01 : 1, true);
  }
}

// Whether the line of sight to a free block's centre passes through a fixed block's hull.
function hides(wall, block, frame) {
  const sight = [Math.cos(heading) * Math.cos(elevation), Math.sin(heading) * Math.cos(elevation), Math.sin(elevation)];
  const arm = minus(block.centers[frame], wall.centers[0]);
  let enters = 0, leaves = Infinity;
  for (const plane of wall.planes) {
    const rate = dot(plane, sight) || 1e-12, crossing = -(dot(plane, arm) + plane[3]) / rate;
    if (rate < 0) enters = Math.max(enters, crossing);
    else leaves = Math.min(leaves, crossing);
  }
  return enters < leaves;
}

// A fixed block that stands before a free one is drawn over it, and is translucent.
function drawFixed(frame, isBefore) {
  for (const wall of fixed.filter((wall) => free.some((block) => hides(wall, block, frame)) === isBefore)) {
    drawSolid(wall.vertices.map((vertex) => seen(posed(wall, vertex, 0))), wall.faces, [196, 210, 222], isBefore ? 0.45 : 0.85);
  }
}

function drawTethers(frame) {
  for (const ends of data.tethers[Math.floor(frame / data.propStride)] ?? []) {
    const line = ends.map(seen);
    line.forEach((point) => trace([point, [point[0] + 0.1, point[1]]], "#222222", 14));
    trace(line, "#222222", 9);
    trace(line, data.tetherColour, 5);
  }
}

function draw() {
  const time = Number(slider.value);
  const frame = Math.max(data.times.findLastIndex((moment) => moment <= time), 0);
  const base = data.blocks[data.marked], mode = base.modes[frame];
  pen.clearRect(0, 0, canvas.width, canvas.height);
  drawGround();
  for (const prop of data.props) drawSolid(prop.points[Math.floor(frame / data.propStride)].map(seen), prop.faces, [170, 184, 196]);
  const nearness = (block) => seen(block.centers[frame])[2];
  drawFixed(frame, false);
  for (const block of [...free].sort((a, b) => nearness(a) - nearness(b))) {
    drawSolid(block.vertices.map((vertex) => seen(posed(block, vertex, frame))), block.faces, [220, 203, 168]);
  }
  drawFixed(frame, true);
  drawTethers(frame);
  const contact = base.contacts[frame].map((index) => seen(posed(base, base.hull[index], frame)));
  trace(contact, data.colours[mode], 8);
  contact.forEach((point) => trace([point, [point[0] + 0.1, point[1]]], data.colours[mode], 22));
  element("clock").textContent = `t = ${data.times[frame].toFixed(4)} s, ${data.caption}${data.caption && mode === "overturned" ? "fallen" : mode}`;
  element("play").textContent = playingSince === null ? "Play" : "Pause";
}

function tick() {
  if (playingSince === null) return;
  const now = performance.now();
  const time = Number(slider.value) + (now - playingSince) / 1000 * element("speed").value;
  slider.value = Math.min(time, end);
  playingSince = time < end ? now : null;
  draw();
  requestAnimationFrame(tick);
}

slider.max = end;
slider.oninput = draw;
element("play").onclick = () => {
  playingSince = playingSince === null ? performance.now() : null;
  if (playingSince !== null && Number(slider.value) >= end * (1 - 1e-12)) slider.value = 0;
  draw();
  tick();
};
canvas.onpointermove = (move) => {
  if (!move.buttons) return;
  heading -= move.movementX / 150;
  elevation = Math.min(Math.max(elevation + move.movementY / 150, 0.02), Math.PI / 2);
  draw();
};
if (fixed.length) element("hint").append(" Fixed blocks are grey.");
if (data.blocks.some((block) => block.isHull)) element("hint").append(" The mesh is large, so its convex hull is shown.");
draw();
