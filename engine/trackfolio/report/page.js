"use strict";

const figures = JSON.parse(document.getElementById("figures").textContent);
const axis = { gridcolor: "#e7eaee", zerolinecolor: "#b8c0c8", automargin: true, ticklabelstandoff: 4 };
const template = {
  layout: {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#2a333c" },
    colorway: ["#1f6fb2", "#e08214", "#2a9d72", "#b5478f", "#56b4e9", "#c4432b", "#8a7d1c", "#6f5bb5"],
    margin: { l: 10, r: 16, t: 24, b: 10 },
    legend: { orientation: "h", x: 0, y: 1.07, yanchor: "bottom", bgcolor: "#fff0" },
    xaxis: axis,
    yaxis: { ...axis, title: { standoff: 10 } },
  },
};
const config = {
  responsive: true,
  displaylogo: false,
  modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]],
};

const drawn = [...document.querySelectorAll(".chart")].map((element, index) => {
  const { data, layout: { height = 320, ...layout } } = figures[index];
  element.style.height = `${height}px`;
  return Plotly.newPlot(element, data, { ...layout, template }, config);
});
// Tells a program that prints or captures the page when to start.
Promise.all(drawn).then(() => document.body.setAttribute("data-drawn", ""));

// A chart keeps the size at which it was drawn, so paper gets a drawing of its own.
const PAPER_WIDTH = 640;
const redraw = (width) =>
  document.querySelectorAll(".chart").forEach((chart) => Plotly.relayout(chart, { width, autosize: !width }));
addEventListener("beforeprint", () => redraw(PAPER_WIDTH));
addEventListener("afterprint", () => redraw(null));
