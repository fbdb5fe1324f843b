// A filter takes effect as it is changed, and its view has a URL without the empty ones.
"use strict";

for (const form of document.querySelectorAll("form[data-live]")) {
  form.addEventListener("change", () => {
    location.search = new URLSearchParams([...new FormData(form)].filter(([, value]) => value));
  });
}
document.querySelector("nav [aria-current]")?.scrollIntoView({ block: "nearest", inline: "center" });
