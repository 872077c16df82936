"use strict";
// Marks the diagnosis, and violations of the physics, on the diagram.

const ALARM = "#c1121f";
const MOST_CALL_OUTS = 4;

const ringSize = (markerSize) => 1.4 * markerSize + 6;

// `current` has, for each item with a finding, those that apply to this step and outcome.
function findingRings(current, sizeOf) {
  const items = [...current.keys()];
  const applies = items.map((item) => current.get(item).length > 0);
  return {
    type: "scatter", mode: "markers", name: "findings", hoverinfo: "skip", showlegend: false,
    x: items.map((item) => item.x),
    y: items.map((item) => item.y),
    marker: {
      color: "rgba(193, 18, 31, 0.18)",
      size: items.map((item) => ringSize(sizeOf(item))),
      opacity: applies.map((now) => (now ? 1 : 0.3)),
      line: { color: ALARM, width: 2.5 },
    },
  };
}

// One for the chosen component, and one for the largest finding of each kind, each where it hides least.
function findingCallOuts(current, chosen, { markers, pixel, sizeOf, width, height }) {
  const entries = [...current].flatMap(([item, findings]) => findings.map((finding) => ({ item, finding })));
  const rank = ({ finding }) => (finding.component === chosen ? Infinity : (finding.amount ?? 0));
  const obstacles = markers.map(pixel);
  const [kinds, items, callOuts] = [new Set(), new Set(), []];
  for (const { item, finding } of entries.sort((a, b) => rank(b) - rank(a) || 0)) {
    if (kinds.has(finding.kind) || items.has(item) || callOuts.length === MOST_CALL_OUTS) continue;
    kinds.add(finding.kind);
    items.add(item);
    const [x, y] = pixel(item);
    const reach = textWidth(finding.summary, "12px") / 2 + 6;
    const spots = [-48, 40, -76, 68].flatMap((ay) => [0, -1, 1].map((side) => ({ ax: side * (reach + 14), ay })));
    const cost = ({ ax, ay }) =>
      (Math.abs(x + ax - width / 2) + reach > width / 2 || Math.abs(y + ay - height / 2) + 12 > height / 2 ? 1000 : 0) +
      obstacles.filter(([u, v]) => Math.abs(u - x - ax) < reach + 10 && Math.abs(v - y - ay) < 26).length;
    const { ax, ay } = spots.reduce((best, spot) => (cost(spot) < cost(best) ? spot : best));
    for (let u = -reach; u <= reach; u += 8) obstacles.push([x + ax + u, y + ay]);
    callOuts.push({
      x: item.x, y: item.y, ax, ay, text: literal(finding.summary), hovertext: literal(finding.message),
      font: { color: "white", size: 12 }, bgcolor: ALARM, borderpad: 4,
      arrowcolor: ALARM, arrowhead: 0, arrowwidth: 1.5, standoff: ringSize(sizeOf(item)) / 2,
    });
  }
  return callOuts;
}
