"use strict";
// What every figure shares.

// Plotly's own toolbar has a button that uploads the figure, so it is never shown.
const PLOT_CONFIG = { displayModeBar: false, typesetMath: false, showTips: false };

// Plotly reads tags, entities and %{...} in any text.
function literal(text) {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;").replaceAll("%{", "&#37;{");
}

function amount(value, unit, digits = 4) {
  if (value === null || value === undefined) return "unknown";
  const precision = Math.abs(value) >= 10 ** digits ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: digits };
  return `${value.toLocaleString("en-US", precision)} ${unit}`.trim();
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
