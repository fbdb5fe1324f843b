// Follows a reprocessing until it has ended and its log is complete.
"use strict";

const url = document.getElementById("job").dataset.url;
const [state, cancel, log] = ["state", "cancel", "log"].map((id) => document.getElementById(id));
let seen = 0;
let quietPolls = 0; // the last lines of a log reach Prefect after the final state

function resultLink({ event, before, after }) {
  const href = before ? `/runs?${new URLSearchParams({ before, after })}` : `/?${new URLSearchParams({ run: after })}`;
  return element("a", { className: "button primary", href }, `${before ? "Compare" : "Open"} ${event}`);
}

async function poll() {
  try {
    const job = await call(`${url}?seen=${seen}`);
    seen += job.log.length;
    log.append(...job.log.map((line) => `${line}\n`));
    state.textContent = job.state;
    state.className = `badge ${job.succeeded ? "corroborated" : job.ended ? "contradicted" : ""}`;
    document.getElementById("message").textContent = job.message;
    const results = document.getElementById("results");
    if (results.querySelectorAll("a").length !== job.results.length) results.replaceChildren(...job.results.map(resultLink));
    if (job.succeeded && !job.results.length) results.textContent = "Nothing changed, so there is no new run.";
    cancel.hidden = job.ended;
    quietPolls = job.ended && !job.log.length ? quietPolls + 1 : 0;
    showProblem(null);
  } catch (error) {
    showProblem(error);
  }
  if (quietPolls < 4) setTimeout(poll, 1000);
}

cancel.addEventListener("click", async () => {
  cancel.disabled = true;
  await call(`${url}/cancel`, {}).catch((error) => {
    showProblem(error);
    cancel.disabled = false;
  });
});
poll();
