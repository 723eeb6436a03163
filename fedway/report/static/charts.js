"use strict";

// Plotly shows clock times on a date axis, so seconds become times on a day without a time zone.
function asDates(figure) {
  const date = (seconds) => (seconds === null ? null : new Date(seconds * 1000).toISOString().slice(0, 23));
  for (const trace of figure.data) trace.x = trace.x.map(date);
  Object.assign(figure.layout.xaxis, {
    range: figure.layout.xaxis.range?.map(date),
    type: "date",
    hoverformat: "%H:%M:%S",
    tickformatstops: [{ dtickrange: [null, 59999], value: "%H:%M:%S" }, { dtickrange: [60000, null], value: "%H:%M" }],
  });
  figure.clock = false;
}

function draw(target, figure) {
  if (figure.clock) asDates(figure);
  const axis = { automargin: true, ticklabelstandoff: 5, gridcolor: "#e8ecef", zerolinecolor: "#c5ccd3" };
  const layout = {
    height: 360,
    margin: { l: 60, r: 16, t: 28, b: 44 },
    font: { family: "system-ui, sans-serif", size: 12, color: "#1c2630" },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" },
    ...figure.layout,
    xaxis: { ...axis, ...figure.layout.xaxis },
    yaxis: { ...axis, ...figure.layout.yaxis, title: { standoff: 18, ...figure.layout.yaxis.title } },
  };
  return Plotly.newPlot(target, figure.data, layout, { responsive: true, displaylogo: false, doubleClick: "autosize" });
}

// One after another, so that the top of the page can be read at once.
(async () => {
  for (const chart of document.querySelectorAll(".chart")) {
    await new Promise((resume) => setTimeout(resume));
    const figures = JSON.parse(chart.querySelector("script").textContent);
    const [target, choice] = [chart.querySelector(".plot"), chart.querySelector("select")];
    choice?.addEventListener("change", () => draw(target, figures[choice.selectedIndex]));
    await draw(target, figures[0]);
  }
  document.body.dataset.drawn = "yes";
})();
