"use strict";
// Shows any one day of a back-test. The page holds the whole series, and only that day's steps are ever drawn.

class Days {
  constructor(days, figures) {
    [this.days, this.figures] = [days, figures];
    this.select = document.getElementById("day");
    this.listening = new Set();
    this.select.addEventListener("change", () => this.show(this.select.selectedIndex));
    for (const button of document.querySelectorAll("[data-move]")) {
      button.addEventListener("click", () => this.show(this.select.selectedIndex + Number(button.dataset.move)));
    }
    for (const row of document.querySelectorAll("[data-day]")) {
      row.addEventListener("click", () => this.visit(Number(row.dataset.day)));
      row.addEventListener("keydown", (event) => event.key === "Enter" && this.visit(Number(row.dataset.day)));
    }
    this.describe();
  }

  describe() {
    document.querySelector("#chooser output").textContent = this.days[this.select.selectedIndex].text;
  }

  show(index) {
    if (index < 0 || index >= this.days.length) return;
    this.select.selectedIndex = index;
    this.describe();
    document.querySelectorAll("[data-chart=one-day]").forEach((card) => this.draw(card));
  }

  visit(index) {
    this.show(index);
    this.select.closest("section").scrollIntoView();
  }

  async draw(card) {
    const [element, figure] = [card.querySelector(".plot"), this.figures[card.dataset.name]];
    await plot(element, card.dataset.chart === "one-day" ? this.cut(figure) : figure);
    if (card.dataset.chart === "days" && !this.listening.has(element)) {
      this.listening.add(element);
      element.on("plotly_click", (event) => this.visit(event.points[0].pointIndex));
    }
  }

  cut({ data, layout }) {
    const { first, times } = this.days[this.select.selectedIndex];
    const every = Math.ceil(times.length / 8);
    const tickvals = times.map((_, step) => step).filter((step) => step % every === 0);
    const ticks = { tickvals, ticktext: tickvals.map((step) => times[step]), range: [-0.5, times.length - 0.5] };
    const unifiedhovertitle = { text: " " };
    const day = (series) => series.slice(first, first + times.length);
    return {
      data: data.map((trace) => (trace.z ? { ...trace, z: trace.z.map(day) } : { ...trace, y: day(trace.y) })),
      layout: { ...layout, xaxis: { ...layout.xaxis, ...ticks, unifiedhovertitle } },
    };
  }
}
