// Draws each <figure> from the JSON inside it. The report holds plotly.js gzipped; the dashboard loads it as a script.
"use strict";

async function unpackPlotly(packed) {
  const bytes = Uint8Array.from(atob(packed), (character) => character.charCodeAt(0));
  const script = document.createElement("script");
  script.textContent = await new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).text();
  document.head.append(script);
}

// A bound often lies on top of its maximum, and a click on either means the maximum.
function trackNear({ x, y, xaxis, yaxis }, data) {
  for (const trace of data.filter((one) => one.customdata)) {
    const away = (index) => Math.hypot(xaxis.d2p(trace.x[index]) - xaxis.d2p(x), yaxis.d2p(trace.y[index]) - yaxis.d2p(y));
    const track = trace.customdata.find((_, index) => away(index) < 5);
    if (track) return track;
  }
}

async function drawFigure(figure, trackUrl) {
  const { data, layout, moments, shown } = JSON.parse(figure.querySelector("script").textContent);
  const plot = figure.querySelector(".plot");
  const config = { responsive: true, displaylogo: false, modeBarButtons: [["zoom2d", "pan2d", "resetScale2d"]] };
  await Plotly.newPlot(plot, data, layout, config);
  if (trackUrl && data.some((trace) => trace.customdata)) {
    const trackOf = ({ points: [point] }) => point.customdata ?? trackNear(point, data);
    plot.on("plotly_hover", (event) => plot.classList.toggle("linked", Boolean(trackOf(event))));
    plot.on("plotly_unhover", () => plot.classList.remove("linked"));
    plot.on("plotly_click", (event) => {
      if (!trackOf(event)) return;
      const url = new URL(trackUrl, location.href);
      for (const [key, value] of Object.entries(trackOf(event))) url.searchParams.set(key, value);
      location.href = url;
    });
  }
  if (!moments) return;
  const still = data.slice(moments[shown].data.length);
  const slider = figure.querySelector("input");
  // All sliders of a page move together, as far as they have the same moments.
  const show = (label) => {
    const wanted = moments.findIndex((moment) => moment.label === label);
    if (wanted < 0) return;
    slider.value = wanted;
    figure.querySelector("output").textContent = label;
    Plotly.react(plot, [...moments[wanted].data, ...still], plot.layout, config);
  };
  document.addEventListener("moment", ({ detail }) => show(detail));
  slider.addEventListener("input", () => show(moments[slider.value].label));
  slider.addEventListener("change", () => document.dispatchEvent(new CustomEvent("moment", { detail: moments[slider.value].label })));
  if (!trackUrl) return;
  // In the dashboard the moment is part of the view's URL.
  const url = new URL(location.href);
  show(url.searchParams.get("time"));
  slider.addEventListener("change", () => {
    url.searchParams.set("time", moments[slider.value].label);
    history.replaceState(null, "", url);
  });
}

(async () => {
  const packed = document.getElementById("packed-plotly")?.textContent;
  if (packed) await unpackPlotly(packed);
  for (const figure of document.querySelectorAll("figure")) {
    await drawFigure(figure, document.body.dataset.trackUrl);
    await new Promise((resolve) => setTimeout(resolve)); // lets the page paint and scroll meanwhile
  }
  document.documentElement.classList.add("drawn");
})();
