// The reprocessing form. Only the order that was last checked can be started.
"use strict";

const form = document.getElementById("order");
const [check, start, preview] = ["check", "start", "preview"].map((id) => document.getElementById(id));
const all = (selector) => [...form.querySelectorAll(selector)];
const words = (name) => form.elements[name].value.split(/[\s,]+/).filter(Boolean);
let checked = null;

function settingValue(field) {
  if ("plain" in field.dataset) return field.value;
  try {
    return JSON.parse(field.value);
  } catch {
    return field.value; // the server says what is wrong with it
  }
}

function readOrder() {
  const events = all("[name=events]:checked").map((box) => box.value);
  if (!events.length) throw new Error("Choose at least one event.");
  const changed = all("[data-was]").filter((field) => field.value !== field.dataset.was);
  const intervals = all(".interval").map((row) =>
    [...row.querySelectorAll("input")].map((input) => [input.dataset.part, input.value.trim()]).filter(([, text]) => text),
  );
  return {
    events,
    stations: words("stations"),
    days: words("days"),
    settings: Object.fromEntries(changed.map((field) => [field.id, settingValue(field)])),
    exclude: intervals.filter((parts) => parts.length).map(Object.fromEntries),
    restore: all("[name=kept]:not(:checked)").map((box) => JSON.parse(box.value)),
  };
}

// The step "rates: station-days" is shown as "Rates of change: station-days".
const titles = JSON.parse(preview.dataset.titles);
const stepTitle = (name) => name.replace(/^\w+(?=:)/, (key) => titles[key] ?? key);

function stepsTable({ event, steps }) {
  const row = (tag, name, ...counts) =>
    element("tr", {}, element(tag, {}, name), ...counts.map((count) => element(tag, { className: "number" }, count)));
  const rows = steps.map((step) => row("td", stepTitle(step.name), step.redone.toLocaleString("en"), step.total.toLocaleString("en")));
  const table = element("table", {}, element("thead", {}, row("th", event, "Redone, at most", "In all")), element("tbody", {}, ...rows));
  return element("div", { className: "scroll steps" }, table);
}

function forget() {
  checked = null;
  start.disabled = true;
  preview.replaceChildren();
}

form.addEventListener("input", ({ target }) => {
  target.classList.toggle("changed", "was" in target.dataset && target.value !== target.dataset.was);
  forget();
});

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  forget();
  showProblem(null);
  check.disabled = true;
  try {
    const order = readOrder();
    const plans = await call("/api/reprocess/preview", order);
    if (JSON.stringify(order) !== JSON.stringify(readOrder())) return;
    preview.append(...plans.map(stepsTable));
    checked = order;
    start.disabled = "blocked" in start.dataset;
  } catch (error) {
    showProblem(error);
  } finally {
    check.disabled = false;
    check.scrollIntoView({ block: "nearest" });
  }
});

start.addEventListener("click", async () => {
  start.disabled = true;
  try {
    location.href = `/reprocess/${(await call("/api/reprocess", checked)).id}`;
  } catch (error) {
    showProblem(error);
    start.disabled = !checked;
  }
});

document.getElementById("another").addEventListener("click", () => {
  const row = form.querySelector(".interval").cloneNode(true);
  for (const input of row.querySelectorAll("input")) input.value = "";
  document.getElementById("intervals").append(row);
});
