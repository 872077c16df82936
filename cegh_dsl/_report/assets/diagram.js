"use strict";
// Turns the laid-out networks, one step of a schedule and a view into a Plotly figure.

const FOOT = 64;
const LEGEND = { orientation: "h", x: 0, yanchor: "top", font: { size: 11 }, itemclick: false, itemdoubleclick: false };
const LOADINGS = [
  { name: "No limit", colour: "#a9b4c1", below: -Infinity },
  { name: "Loading below 60 %", colour: "#4d5d70", below: 60 },
  { name: "60 to 95 %", colour: "#e69f00", below: 95 },
  { name: "95 % or more", colour: "#a11a5b", below: Infinity },
];
const ROLES = {
  source: { name: "Source", symbol: "triangle-up", size: 17 },
  coupling: { name: "Coupling device", symbol: "diamond", size: 17 },
  store: { name: "Store", symbol: "square", size: 14 },
  load: { name: "Load", symbol: "triangle-down", size: 15 },
};
const FITTINGS = new Map([
  ["compressor", { name: "Compressor", symbol: "pentagon" }],
  ["regulator", { name: "Regulator", symbol: "diamond-tall" }],
  ["valve", { name: "Valve", symbol: "hourglass" }],
]);

const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
const shortened = (name) => ([...name].length > 22 ? `${[...name].slice(0, 21).join("")}…` : name);

class Diagram {
  constructor(sheet) {
    this.sheet = sheet;
    this.panels = new Map(sheet.panels.map((panel) => [panel.carrier, panel]));
    this.ownUnits = new Map(sheet.units.byName);
    for (const branch of sheet.branches) Object.assign(branch, middleOf(branch.path));
    this.items = new Map([...sheet.nodes, ...sheet.branches, ...sheet.devices].map((item) => [item.name, item]));
    this.loadNodes = new Map(sheet.nodes.flatMap((node) => node.loads.map((load) => [load, node])));
    this.links = sheet.devices.flatMap((device) =>
      device.ports.map((port) => ({ device, ...port, path: linkPath(device, this.items.get(port.node)) })),
    );
    this.schedule = new Map();
  }

  // What stands for a component in the picture, if anything does.
  locate(name) {
    return this.items.get(name) ?? this.loadNodes.get(name);
  }

  unit(name, quantity) {
    return (this.ownUnits.get(name) ?? this.sheet.units.byQuantity)[quantity] ?? "";
  }

  value(name, quantity) {
    return this.schedule.get(name)?.[quantity]?.[this.step - 1] ?? null;
  }

  // `view` has the centre (x, y) and the zoom, which is 1 for the whole sheet.
  figure({ schedule, scenario, step, chosen, view, width }) {
    Object.assign(this, { schedule, scenario, step, scale: (view.zoom * width) / this.sheet.width });
    const height = (width * this.sheet.height) / this.sheet.width;
    const [across, up] = [width / this.scale / 2, height / this.scale / 2];
    const frame = { left: view.x - across, right: view.x + across, top: view.y - up, bottom: view.y + up };
    const pixel = ({ x, y }) => [(x - frame.left) * this.scale, (y - frame.top) * this.scale];
    const sizeOf = (item) => this.size(item);
    this.findings = this.currentFindings();
    const key = JSON.stringify([frame, width]);
    if (key !== this.labelled) Object.assign(this, { labelled: key, sides: this.labelSides(pixel, width, height) });
    const markers = [...this.sheet.nodes, ...this.sheet.devices];
    const callOuts = findingCallOuts(this.findings, chosen, { markers, pixel, sizeOf, width, height });
    const data = [
      ...this.linkTraces(chosen),
      this.halo(this.locate(chosen)),
      findingRings(this.findings, sizeOf),
      ...this.branchTraces(),
      ...this.sheet.panels.map((panel) => this.nodeTrace(panel, height)),
      this.deviceTrace(),
      this.labelTrace(this.sheet.nodes, { size: 10.5, color: "#4a5868" }),
      this.labelTrace(this.sheet.devices, { size: 11 }),
      ...this.legendTraces(),
    ];
    const layout = {
      width,
      height: Math.round(height + FOOT),
      margin: { l: 0, r: 0, t: 0, b: FOOT, autoexpand: false },
      font: this.sheet.seriesLayout.font,
      hoverlabel: { ...this.sheet.seriesLayout.hoverlabel, align: "left" },
      xaxis: { visible: false, range: [frame.left, frame.right] },
      yaxis: { visible: false, range: [frame.bottom, frame.top] },
      dragmode: view.zoom > 1 && "pan",
      hovermode: "closest",
      hoverdistance: 12,
      showlegend: true,
      legend: { ...LEGEND, y: -6 / height },
      legend2: { ...LEGEND, y: -30 / height },
      shapes: this.sheet.panels.map(({ box: [x0, y0, x1, y1], colour }) => (
        { type: "rect", layer: "below", x0, y0, x1, y1, fillcolor: colour, opacity: 0.055, line: { width: 0 } }
      )),
      annotations: [...this.sheet.panels.map(panelTitle), ...callOuts],
    };
    return { data, layout };
  }

  size(item) {
    const full = item.role ? ROLES[item.role].size : 13;
    return clamp(0.5 * item.spacing * this.scale, item.role ? 6 : 3.5, full);
  }

  // In half pixels, so that lines can share traces.
  lineWidth(flow, item, carrier) {
    const widest = clamp(0.2 * item.spacing * this.scale, 2.5, 6);
    const share = Math.abs(flow ?? 0) / (this.panels.get(carrier).largestFlow || 1);
    return this.schedule.size ? Math.round(2 * (1 + (widest - 1) * Math.min(share, 1) ** 0.7)) / 2 : 1.5;
  }

  flows(flow, carrier) {
    return Math.abs(flow ?? 0) > 1e-5 * this.panels.get(carrier).largestFlow;
  }

  linkFlow({ device, flows }) {
    return Math.max(...flows.map((quantity) => Math.abs(this.value(device.name, quantity) ?? 0)));
  }

  // Many coupling links would hide the networks, so then only the chosen component's stand out.
  linkTraces(chosen) {
    const crowded = this.links.filter((link) => link.device.role === "coupling").length > 45;
    return lineTraces(this.links.map((link) => {
      const flow = this.linkFlow(link);
      const idle = this.schedule.size > 0 && !this.flows(flow, link.carrier);
      const picked = chosen === link.device.name || chosen === link.node;
      const faint = crowded && link.device.role === "coupling" && !picked;
      const width = idle || faint ? 1 : this.lineWidth(flow, link.device, link.carrier);
      const line = { color: this.panels.get(link.carrier).colour, width, dash: idle ? "2px,3px" : "solid", simplify: false };
      return { path: link.path, style: { line, opacity: picked ? 1 : faint ? 0.2 : 0.55 } };
    }));
  }

  branchTraces() {
    const { branches } = this.sheet;
    const flows = branches.map((branch) => this.value(branch.name, branch.main));
    const colours = branches.map((branch) => {
      const loading = this.value(branch.name, "loading");
      return (loading === null ? LOADINGS[0] : LOADINGS.find(({ below }) => loading < below)).colour;
    });
    const widths = branches.map((branch, i) => this.lineWidth(flows[i], branch, branch.carrier));
    const dashes = branches.map((branch) => (this.value(branch.name, "closed") === 0 ? "4px,4px" : "solid"));
    const lines = branches.map((branch, i) => ({ path: branch.path, style: { line: { color: colours[i], width: widths[i], dash: dashes[i] } } }));
    const fittings = branches.map((branch) => FITTINGS.get(branch.kind));
    const arrows = branches.map((branch, i) => this.flows(flows[i], branch.carrier) && branch.length * this.scale > 26);
    const marker = {
      symbol: fittings.map((fitting) => fitting?.symbol ?? "triangle-up"),
      size: branches.map((branch, i) => (fittings[i] ? this.size(branch) : arrows[i] ? 6 + 1.4 * widths[i] : 0)),
      angle: branches.map((branch, i) => branch.angle + (flows[i] < 0 ? 180 : 0)),
      color: colours.map((colour, i) => (fittings[i] ? "white" : colour)),
      line: { color: colours, width: fittings.map((fitting) => (fitting ? 1.5 : 0)) },
      opacity: 1,
    };
    return [...lineTraces(lines), this.markerTrace(branches, marker)];
  }

  nodeTrace(panel, height) {
    const nodes = this.sheet.nodes.filter((node) => node.carrier === panel.carrier);
    const size = this.size(nodes[0]);
    const marker = { size, color: "white", line: { color: panel.colour, width: size > 8 ? 1.5 : 0.8 } };
    const scale = this.sheet.scales.find(({ carrier }) => carrier === panel.carrier);
    if (scale) {
      const place = this.sheet.scales.length - 1 - this.sheet.scales.indexOf(scale);
      Object.assign(marker, {
        color: nodes.map((node) => this.value(node.name, scale.quantity)),
        line: { color: "#33414f", width: size > 8 ? 1 : 0.4 },
        colorscale: scale.colours, cmin: scale.range[0], cmax: scale.range[1], showscale: true,
        colorbar: {
          orientation: "h", x: 0.985 - 0.165 * place, xanchor: "right", y: -10 / height, yanchor: "top", len: 0.14,
          thickness: 8, outlinewidth: 0, xpad: 0, ypad: 0, nticks: 4, tickangle: 0, tickfont: { size: 10 },
          title: { text: scale.title, side: "top", font: { size: 11 } },
        },
      });
    }
    return this.markerTrace(nodes, marker);
  }

  deviceTrace() {
    const { devices } = this.sheet;
    const busy = new Set(this.links.filter((link) => this.flows(this.linkFlow(link), link.carrier)).map((link) => link.device));
    const marker = {
      symbol: devices.map((device) => ROLES[device.role].symbol),
      size: devices.map((device) => this.size(device)),
      color: devices.map((device) => (busy.has(device) || !this.schedule.size ? device.colour : "white")),
      line: { color: devices.map((device) => (busy.has(device) ? "#33414f" : "#7d8a99")), width: 1.2 },
      opacity: 1,
    };
    return this.markerTrace(devices, marker);
  }

  markerTrace(items, marker) {
    return {
      type: "scatter", mode: "markers", showlegend: false, marker,
      x: items.map((item) => item.x),
      y: items.map((item) => item.y),
      customdata: items.map((item) => item.name),
      hovertext: items.map((item) => this.description(item)),
      hoverinfo: "text",
    };
  }

  // Unseen markers keep the text clear of the real ones, and of their rings.
  labelTrace(items, textfont) {
    const shown = items.filter((item) => this.sides.get(item));
    const text = ({ name, role, main }) => {
      if (!role) return literal(shortened(name));
      const reading = this.value(name, "on") === 0 ? "off" : amount(this.value(name, main), this.unit(name, main), 3);
      return `<b>${literal(shortened(name))}</b>${this.schedule.size ? `<br>${literal(reading)}` : ""}`;
    };
    return {
      type: "scatter", mode: "markers+text", hoverinfo: "skip", showlegend: false, textfont,
      x: shown.map((item) => item.x),
      y: shown.map((item) => item.y),
      marker: { size: shown.map((item) => this.extent(item)), opacity: 0 },
      text: shown.map(text),
      textposition: shown.map((item) => this.sides.get(item)),
    };
  }

  extent(item) {
    return this.findings.has(item) ? ringSize(this.size(item)) : this.size(item);
  }

  description({ name, kind, ends, ports, loads = [] }) {
    const where = ends ? ` from ${ends[0]} to ${ends[1]}` : ports ? ` at ${ports.map((port) => port.node).join(", ")}` : "";
    const lines = Object.keys(this.schedule.get(name) ?? {}).map(
      (quantity) => `${quantity}: ${amount(this.value(name, quantity), this.unit(name, quantity), 5)}`,
    );
    if (loads.length && this.schedule.size) {
      for (const quantity of ["served", "shed"]) {
        const total = loads.reduce((sum, load) => sum + this.value(load, quantity), 0);
        if (total || quantity === "served") lines.push(`load ${quantity}: ${amount(total, "MW")}`);
      }
    }
    return [`<b>${literal(name)}</b>  ${literal(kind + where)}`, ...lines.map(literal)].join("<br>");
  }

  labelSides(pixel, width, height) {
    const items = [...this.sheet.devices, ...this.sheet.nodes];
    const markers = items.map((item) => {
      const [x, y] = pixel(item);
      const reading = item.role && this.schedule.size;
      const legible = item.spacing * this.scale > 28 || this.findings.has(item);
      const across = Math.max(textWidth(shortened(item.name), item.role ? "bold 11px" : "10.5px"), reading ? 48 : 0);
      return { x, y, size: this.extent(item), width: legible ? across + 5 : 0, height: reading ? 26 : 11 };
    });
    const paths = [...this.sheet.branches, ...this.links].map(({ path }) => path.map(([x, y]) => pixel({ x, y })));
    const sides = placeLabels(markers, paths, width, height);
    return new Map(items.map((item, i) => [item, sides[i]]));
  }

  currentFindings() {
    const current = new Map();
    for (const finding of this.sheet.findings) {
      const item = this.locate(finding.component);
      if (!item) continue;
      if (!current.has(item)) current.set(item, []);
      const inOutcome = !this.schedule.size || finding.scenario === this.scenario;
      if (inOutcome && (finding.step ?? this.step) === this.step) current.get(item).push(finding);
    }
    return current;
  }

  halo(item) {
    const marker = { size: item ? ringSize(this.size(item)) + 12 : 0, color: "rgba(255, 209, 102, 0.7)" };
    return { type: "scatter", mode: "markers", x: [item?.x], y: [item?.y], marker, hoverinfo: "skip", showlegend: false };
  }

  legendTraces() {
    const { branches, devices } = this.sheet;
    const limited = branches.map((branch) => "loading" in (this.schedule.get(branch.name) ?? {}));
    const loadings = limited.includes(true) ? LOADINGS.slice(limited.includes(false) ? 0 : 1) : [];
    const shapes = [
      ...Object.keys(ROLES).filter((role) => devices.some((device) => device.role === role)).map((role) => ROLES[role]),
      ...[...FITTINGS.keys()].filter((kind) => branches.some((branch) => branch.kind === kind)).map((kind) => FITTINGS.get(kind)),
    ];
    const entries = [
      ...loadings.map(({ name, colour }) => ({ name, legend: "legend2", mode: "lines", line: { color: colour, width: 4 } })),
      ...shapes.map(({ name, symbol }) => ({ name, mode: "markers", marker: { symbol, size: 10, color: "#7d8a99" } })),
    ];
    return entries.map((entry) => ({ type: "scatter", x: [null], y: [null], hoverinfo: "skip", ...entry }));
  }
}

// In the outer corner, which the fewest links cross.
function panelTitle({ box: [left, y, right], title, colour }) {
  const corner = left ? { x: right, xanchor: "right", xshift: -10 } : { x: left, xanchor: "left", xshift: 10 };
  return { ...corner, y, yanchor: "top", yshift: -8, text: `<b>${title}</b>`, showarrow: false, font: { size: 13, color: colour } };
}

// One trace for all the paths that look alike.
function lineTraces(lines) {
  const traces = new Map();
  for (const { path, style } of lines) {
    const key = JSON.stringify(style);
    if (!traces.has(key)) traces.set(key, { type: "scatter", mode: "lines", x: [], y: [], hoverinfo: "skip", showlegend: false, ...style });
    traces.get(key).x.push(...path.map(([x]) => x), null);
    traces.get(key).y.push(...path.map(([, y]) => y), null);
  }
  return [...traces.values()];
}

// Where a branch's arrow goes: on its flattest stretch, which a lateral shares with no other. Angles run clockwise from up.
function middleOf(path) {
  const stretches = path.slice(1).map(([x1, y1], i) => {
    const [x0, y0] = path[i];
    const angle = (Math.atan2(x1 - x0, y0 - y1) * 180) / Math.PI;
    return { x: (x0 + x1) / 2, y: (y0 + y1) / 2, angle, length: Math.hypot(x1 - x0, y1 - y0), across: Math.abs(x1 - x0) };
  });
  return path.length === 4 ? stretches[1] : stretches.reduce((best, each) => (each.across > best.across ? each : best));
}

// A coupling device reaches its node by a curve that leaves and arrives vertically.
function linkPath(device, node) {
  if (device.role !== "coupling") return [[device.x, device.y], [node.x, node.y]];
  return Array.from({ length: 33 }, (_, i) => {
    const t = i / 32;
    const [across, down] = [t * t * (3 - 2 * t), 1.5 * t * (1 - t) + t ** 3];
    return [device.x + (node.x - device.x) * across, device.y + (node.y - device.y) * down];
  });
}
