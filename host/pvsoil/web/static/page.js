// What every page does: the theme, signing in, asking the server, and keeping the figures current.
"use strict";

const byId = (id) => document.getElementById(id);

// A browser may forbid storage, and the pages work without it.
function remembered(key, value) {
  try {
    if (value !== undefined) localStorage.setItem(key, JSON.stringify(value));
    return JSON.parse(localStorage.getItem(key));
  } catch {
    return null;
  }
}

const root = document.documentElement;
root.dataset.theme = remembered("theme") ?? (matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light");

// Text only ever enters the page through textContent.
function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

// Never "-0.0".
const fixed = (value, digits, unit = "") => (typeof value === "number" ? (Number(value.toFixed(digits)) + 0).toFixed(digits) + unit : "–");

async function load(url) {
  const response = await fetch(url, { signal: AbortSignal.timeout(15000) }).catch(() => null);
  if (response?.status === 401) location.reload();
  byId("offline").hidden = Boolean(response && response.status < 500);
  return response?.ok ? response : null;
}

// `status` is 0 if no answer came.
async function post(url, body = {}) {
  const request = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(url, { ...request, signal: AbortSignal.timeout(30000) }).catch(() => null);
  const answer = await response?.json().catch(() => null);
  const problem = typeof answer?.detail === "string" ? answer.detail : response ? "The server refused it." : "The server does not answer.";
  return { ok: Boolean(response?.ok), status: response?.status ?? 0, answer, problem };
}

async function refreshFigures() {
  const response = await load(location.href);
  const fresh = response && new DOMParser().parseFromString(await response.text(), "text/html");
  for (const part of fresh ? document.querySelectorAll("[data-refresh]") : []) {
    if (!part.contains(document.activeElement)) part.replaceWith(fresh.getElementById(part.id) ?? part);
  }
}

// Calls `draw` with what the server has for the control's value: now, on each change, and when the result is called.
function follow(control, url, draw) {
  let shown;
  async function show() {
    const value = control.value;
    const answer = value && (await (await load(url(value)))?.json());
    if (answer && value === control.value) draw((shown = answer));
  }
  control.addEventListener("change", show);
  addEventListener("redraw", () => shown && draw(shown));
  show();
  return show;
}

async function signIn(token) {
  const result = await post("/api/login", { token });
  if (result.ok) location.reload();
  else if (byId("sign-in")) byId("sign-in").querySelector("output").value = result.problem;
}

addEventListener("DOMContentLoaded", () => {
  const given = new URLSearchParams(location.hash.slice(1)).get("token");
  if (given) {
    history.replaceState(null, "", location.pathname + location.search);
    signIn(given);
  }
  byId("sign-in")?.addEventListener("submit", (submission) => {
    submission.preventDefault();
    signIn(submission.target.elements.token.value);
  });
  byId("sign-out")?.addEventListener("click", () => post("/api/logout").then(() => location.reload()));
  byId("theme").addEventListener("click", () => {
    root.dataset.theme = root.dataset.theme === "dark" ? "light" : "dark";
    remembered("theme", root.dataset.theme);
    dispatchEvent(new Event("redraw"));
  });
  if (byId("figures")) setInterval(() => document.hidden || refreshFigures(), Number(byId("figures").dataset.refresh));
});
