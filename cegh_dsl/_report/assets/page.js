"use strict";
// Draws the page, and again when the reader picks another outcome. `aria-busy` on <main> is "false" once all is drawn.

(() => {
  const read = (id) => JSON.parse(document.getElementById(id)?.textContent ?? "null");
  const shared = read("shared");
  const picker = document.getElementById("outcome");
  const explorer = shared.diagram && new Explorer(shared.diagram);
  const days = shared.days.length > 0 ? new Days(shared.days, shared.figures) : null;
  const main = document.querySelector("main");
  let latest = 0;

  async function drawAll() {
    const turn = ++latest;
    main.ariaBusy = "true";
    const outcome = read(`outcome-${picker?.selectedIndex ?? 0}`);
    const figures = { ...shared.figures, ...outcome?.figures };
    await explorer?.show(outcome?.state);
    const distance = (card) => Math.abs(card.getBoundingClientRect().top);
    for (const card of [...document.querySelectorAll("[data-chart]")].sort((a, b) => distance(a) - distance(b))) {
      // One at a time, the nearest first, so that the page answers meanwhile.
      await new Promise((resolve) => setTimeout(resolve));
      if (turn !== latest) return;
      await (days?.draw(card) ?? plot(card.querySelector(".plot"), figures[card.dataset.name]));
      card.querySelector(".outcome")?.replaceChildren(picker.selectedOptions[0].text);
    }
    main.ariaBusy = "false";
  }

  function showFinding(row) {
    const finding = shared.diagram.findings[row.dataset.finding];
    if (picker) {
      picker.selectedIndex = Math.max(shared.diagram.scenarios.indexOf(finding.scenario), 0);
      drawAll();
    }
    explorer.showFinding(finding);
  }

  picker?.addEventListener("change", drawAll);
  for (const button of document.querySelectorAll("[data-save]")) {
    button.addEventListener("click", () => saveFigure(button.closest(".card"), button.dataset.save));
  }
  for (const row of explorer ? document.querySelectorAll("[data-finding]") : []) {
    row.addEventListener("click", () => showFinding(row));
    row.addEventListener("keydown", (event) => event.key === "Enter" && showFinding(row));
  }
  let [width, timer] = [main.clientWidth, null];
  new ResizeObserver(() => {
    if (main.clientWidth === width) return;
    width = main.clientWidth;
    clearTimeout(timer);
    timer = setTimeout(drawAll, 150);
  }).observe(main);
  drawAll();
})();
