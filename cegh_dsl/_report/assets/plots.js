"use strict";
// What every figure shares.

// Plotly's own toolbar has a button that uploads the figure, so it is never shown.
const PLOT_CONFIG = { displayModeBar: false, typesetMath: false, showTips: false };
const NUMBER_FORMAT = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 15 });

// Plotly reads tags, entities and %{...} in any text.
function literal(text) {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;").replaceAll("%{", "&#37;{");
}

function amount(value, unit, digits = 4) {
  if (value === null || value === undefined) return "unknown";
  const rounded = Math.abs(value) >= 10 ** digits ? Math.round(value) : Number(value.toPrecision(digits));
  return `${NUMBER_FORMAT.format(rounded + 0)} ${unit}`.trim();
}

// Plotly writes to what it is given, so it gets a copy.
function plot(element, figure) {
  const { data, layout } = structuredClone(figure);
  return Plotly.react(element, data, { ...layout, width: element.clientWidth }, PLOT_CONFIG);
}

function saveFigure(card, format) {
  const element = card.querySelector(".plot");
  const { width, height } = element.layout;
  const scale = format === "png" ? 3 : 1;
  return Plotly.downloadImage(element, { format, filename: card.dataset.name, width, height, scale });
}
