"use strict";
// Chooses a side for each label of the diagram, in pixels, and drops those that have no room.

const LABEL_CELL = 4;
const LABEL_SIDES = [
  ["top center", 0, -1],
  ["bottom center", 0, 1],
  ["middle right", 1, 0],
  ["middle left", -1, 0],
  ["top right", 1, -1],
  ["top left", -1, -1],
  ["bottom right", 1, 1],
  ["bottom left", -1, 1],
];

const RULER = document.createElement("canvas").getContext("2d");

function textWidth(text, font) {
  RULER.font = `${font} Helvetica, Arial, sans-serif`;
  return RULER.measureText(text).width;
}

// Markers are {x, y, size, width, height}, the most important first; the last two are the label's.
// Returns a Plotly text position, or null, for each.
function placeLabels(markers, paths, width, height) {
  const [LINE, SOLID] = [1, 2];
  const [columns, rows] = [Math.ceil(width / LABEL_CELL), Math.ceil(height / LABEL_CELL)];
  const grid = new Uint8Array(columns * rows);
  const inside = (x, y) => x >= 0 && y >= 0 && x < width && y < height;
  const cell = (x, y) => Math.floor(y / LABEL_CELL) * columns + Math.floor(x / LABEL_CELL);

  function cells(x, y, across, up) {
    const found = [];
    for (let row = Math.round((y - up / 2) / LABEL_CELL); row * LABEL_CELL < y + up / 2 - 1; row++) {
      for (let column = Math.round((x - across / 2) / LABEL_CELL); column * LABEL_CELL < x + across / 2 - 1; column++) {
        found.push(inside(column * LABEL_CELL, row * LABEL_CELL) ? row * columns + column : -1);
      }
    }
    return found;
  }

  for (const path of paths) {
    path.slice(1).forEach(([x1, y1], i) => {
      const [x0, y0] = path[i];
      const count = Math.min(Math.ceil(Math.hypot(x1 - x0, y1 - y0) / LABEL_CELL), 2000);
      for (let k = 0; k < count; k++) {
        const [x, y] = [x0 + ((x1 - x0) * k) / count, y0 + ((y1 - y0) * k) / count];
        if (inside(x, y)) grid[cell(x, y)] = LINE;
      }
    });
  }
  const visible = markers.map(({ x, y }) => inside(x, y));
  markers.forEach(({ x, y, size }, i) => {
    if (visible[i]) for (const each of cells(x, y, size, size)) grid[each] = SOLID;
  });

  return markers.map((marker, i) => {
    if (!visible[i] || !marker.width) return null;
    let best = null;
    for (const [position, dx, dy] of LABEL_SIDES) {
      const gap = marker.size / 2 + 4;
      const x = marker.x + dx * (gap + marker.width / 2);
      const y = marker.y + dy * (gap + marker.height / 2);
      const covered = cells(x, y, marker.width, marker.height);
      if (covered.some((each) => each < 0 || grid[each] === SOLID)) continue;
      const cost = covered.filter((each) => grid[each] === LINE).length + (dx && dy ? 0.5 : 0);
      if (cost > 0.2 * covered.length) continue;
      if (!best || cost < best.cost) best = { position, covered, cost };
    }
    for (const each of best?.covered ?? []) grid[each] = SOLID;
    return best?.position ?? null;
  });
}
