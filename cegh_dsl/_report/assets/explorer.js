"use strict";
// The diagram's controls: step, zoom, search, and the series of the chosen component.

class Explorer {
  constructor(sheet) {
    this.sheet = sheet;
    this.diagram = new Diagram(sheet);
    this.element = document.getElementById("diagram");
    this.slider = document.getElementById("step");
    this.view = { x: sheet.width / 2, y: sheet.height / 2, zoom: 1 };
    this.state = { schedule: new Map(), scenario: null };
    this.slider.value = sheet.findings[0]?.step ?? 1;
    this.slider.addEventListener("input", () => this.redraw());
    document.getElementById("play").addEventListener("click", (event) => this.togglePlay(event.currentTarget));
    document.getElementById("find").addEventListener("change", (event) => this.find(event.target.value.trim()));
    for (const button of document.querySelectorAll("[data-zoom]")) {
      button.addEventListener("click", () => this.moveTo(this.view, Number(button.dataset.zoom) * this.view.zoom));
    }
    // Plotly's drag layer swallows `dblclick`, and its own event has no position.
    this.element.addEventListener("pointerdown", (event) => (this.pressed = event), true);
  }

  async show(state) {
    if (state) this.state = { schedule: new Map(state.schedule), scenario: state.scenario };
    await this.draw();
    if (!this.names) this.listen();
    await this.drawSeries();
  }

  listen() {
    this.names = [...new Set([...this.diagram.items.keys(), ...this.diagram.loadNodes.keys(), ...this.state.schedule.keys()])];
    const list = document.getElementById("names");
    for (const name of this.names) list.append(new Option(name));
    this.element.on("plotly_click", ({ points }) => this.choose(points[0].customdata));
    this.element.on("plotly_relayout", () => {
      const middle = ({ range }) => (range[0] + range[1]) / 2;
      this.moveTo({ x: middle(this.element.layout.xaxis), y: middle(this.element.layout.yaxis) }, this.view.zoom);
    });
    this.element.on("plotly_doubleclick", () => {
      const { left, top, width } = this.element.getBoundingClientRect();
      const { xaxis, yaxis } = this.element.layout;
      const perPixel = (xaxis.range[1] - xaxis.range[0]) / width;
      const x = xaxis.range[0] + (this.pressed.clientX - left) * perPixel;
      this.moveTo({ x, y: yaxis.range[1] + (this.pressed.clientY - top) * perPixel }, 2 * this.view.zoom);
    });
  }

  draw() {
    const step = Number(this.slider.value);
    const time = this.sheet.times[step - 1];
    document.getElementById("when").value = `Step ${step} of ${this.sheet.steps}${time ? ` · ${time}` : ""}`;
    const { chosen, view, element } = this;
    const { data, layout } = this.diagram.figure({ ...this.state, step, chosen, view, width: element.clientWidth });
    return Plotly.react(element, data, structuredClone(layout), { ...PLOT_CONFIG, doubleClick: false });
  }

  // However fast the events come, there is one drawing a frame.
  redraw() {
    cancelAnimationFrame(this.frame);
    this.frame = requestAnimationFrame(() => this.draw());
  }

  moveTo({ x, y }, wanted) {
    const zoom = clamp(wanted, 1, 64);
    const within = (value, extent) => clamp(value, extent / zoom / 2, extent - extent / zoom / 2);
    this.view = { x: within(x, this.sheet.width), y: within(y, this.sheet.height), zoom };
    this.redraw();
  }

  togglePlay(button) {
    const advance = () => {
      this.slider.value = (Number(this.slider.value) % this.sheet.steps) + 1;
      this.redraw();
    };
    this.timer = this.timer ? clearInterval(this.timer) : setInterval(advance, clamp(12000 / this.sheet.steps, 150, 700));
    button.setAttribute("aria-pressed", Boolean(this.timer));
  }

  find(text) {
    const name = this.names.find((each) => each === text) ?? this.names.find((each) => each.toLowerCase() === text.toLowerCase());
    const box = document.getElementById("find");
    box.setCustomValidity(text && !name ? "The case has nothing of that name." : "");
    box.reportValidity();
    this.choose(name);
    this.approach(name);
  }

  // Zoom in far enough for labels to show.
  approach(name) {
    const item = this.diagram.locate(name);
    if (item) this.moveTo(item, Math.max(this.view.zoom, 36 / item.spacing));
  }

  showFinding({ component, step }) {
    if (step) this.slider.value = step;
    this.choose(component);
    this.approach(component);
    this.element.closest(".card").scrollIntoView({ block: "nearest" });
  }

  choose(name) {
    this.chosen = name;
    this.redraw();
    this.drawSeries();
  }

  // A plot for each unit, side by side.
  drawSeries() {
    const card = document.getElementById("series");
    const quantities = Object.entries(this.state.schedule.get(this.chosen) ?? {}).filter(
      ([quantity, values]) => !["start", "stop"].includes(quantity) && values.some((value) => value !== null),
    );
    card.hidden = !quantities.length;
    if (card.hidden) return null;
    card.querySelector("h3").textContent = this.chosen;
    card.querySelector(".caption").textContent = this.state.scenario ? `In scenario ${this.state.scenario}.` : "In the forecast.";
    const unitOf = ([quantity]) => this.diagram.unit(this.chosen, quantity);
    const units = [...new Set(quantities.map(unitOf))];
    const { xaxis, yaxis, ...shared } = this.sheet.seriesLayout;
    const grid = { rows: 1, columns: units.length, pattern: "independent", xgap: 0.08 * units.length };
    const layout = { ...shared, height: 260, showlegend: true, hovermode: "x unified", grid };
    const suffix = (unit) => (units.indexOf(unit) ? units.indexOf(unit) + 1 : "");
    for (const unit of units) {
      const names = quantities.filter((entry) => unitOf(entry) === unit).map(([quantity]) => quantity).join(", ");
      layout[`xaxis${suffix(unit)}`] = structuredClone(xaxis);
      layout[`yaxis${suffix(unit)}`] = { ...structuredClone(yaxis), title: { text: literal(unit ? `${names} [${unit}]` : names), standoff: 6 } };
    }
    const data = quantities.map((entry, i) => ({
      type: "scatter",
      mode: entry[1].length > 48 ? "lines" : "lines+markers",
      name: literal(entry[0]),
      x0: 1,
      y: entry[1],
      xaxis: `x${suffix(unitOf(entry))}`,
      yaxis: `y${suffix(unitOf(entry))}`,
      line: { color: this.sheet.seriesColours[i % this.sheet.seriesColours.length], width: 2, shape: "hvh" },
      marker: { size: 4 },
    }));
    return plot(card.querySelector(".plot"), { data, layout });
  }
}
