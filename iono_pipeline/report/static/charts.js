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
  if (moments) addTimeControls(figure, moments, data.slice(moments[shown].data.length), config, Boolean(trackUrl));
}

const FRAME_MS = 500;

// All sliders of a page move together, as far as they have the same moments. In the dashboard the moment is in the URL.
function addTimeControls(figure, moments, still, config, inUrl) {
  const [plot, slider, button] = [".plot", ".slider input", ".slider button"].map((part) => figure.querySelector(part));
  const last = moments.length - 1;
  let timer;
  const show = (index) => {
    if (index < 0) return;
    slider.value = index;
    slider.ariaValueText = figure.querySelector("output").textContent = moments[index].label;
    Plotly.react(plot, [...moments[index].data, ...still], plot.layout, config);
  };
  const showLabel = (label) => show(moments.findIndex((moment) => moment.label === label));
  const halt = () => {
    timer = clearTimeout(timer);
    if (button) button.textContent = "Play";
  };
  const share = () => {
    const { label } = moments[slider.value];
    document.dispatchEvent(new CustomEvent("moment", { detail: label }));
    if (!inUrl) return;
    const url = new URL(location.href);
    url.searchParams.set("time", label);
    history.replaceState(null, "", url);
  };
  // Only the map that plays is redrawn at each step. The others catch up when it stops.
  const advance = () => {
    show(slider.valueAsNumber + 1);
    if (slider.valueAsNumber < last) timer = setTimeout(advance, FRAME_MS);
    else share();
  };
  document.addEventListener("moment", ({ detail }) => {
    halt();
    showLabel(detail);
  });
  slider.addEventListener("input", () => {
    halt();
    show(slider.valueAsNumber);
  });
  slider.addEventListener("change", share);
  button?.addEventListener("click", () => {
    if (timer) return share();
    if (slider.valueAsNumber === last) show(0);
    button.textContent = "Pause";
    timer = setTimeout(advance, FRAME_MS);
  });
  if (inUrl) showLabel(new URL(location.href).searchParams.get("time"));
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
