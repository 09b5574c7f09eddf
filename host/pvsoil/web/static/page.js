// What every page does: keep the token out of the address bar, and keep the fleet current.
"use strict";

const givenToken = new URLSearchParams(location.hash.slice(1)).get("token");
if (givenToken) {
  sessionStorage.setItem("token", givenToken);
  history.replaceState(null, "", location.pathname + location.search);
}

async function load(url) {
  const response = await fetch(url, { signal: AbortSignal.timeout(15000) }).catch(() => null);
  const ok = Boolean(response?.ok);
  document.getElementById("offline").hidden = ok;
  return ok ? response : null;
}

// Text only ever enters the page through textContent.
function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

if (document.getElementById("fleet")) {
  setInterval(async () => {
    const response = await load(location.href);
    const fleet = document.getElementById("fleet");
    if (response && !fleet.contains(document.activeElement)) {
      fleet.replaceWith(new DOMParser().parseFromString(await response.text(), "text/html").getElementById("fleet"));
    }
  }, 5000);
}
