// Calling the API from a page. Whatever comes back is set as text, never as markup.
"use strict";

async function call(url, body) {
  const options = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const answer = await fetch(url, options).catch(() => Promise.reject(new Error("the dashboard does not answer")));
  const result = await answer.json().catch(() => ({ detail: `the dashboard failed with status ${answer.status}` }));
  if (!answer.ok) throw new Error(result.detail);
  return result;
}

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function showProblem(error) {
  Object.assign(document.getElementById("problem"), { hidden: !error, textContent: error?.message ?? "" });
}
