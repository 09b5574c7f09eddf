// What every page does: the theme, asking the server, and keeping the whole page current.
"use strict";

const REFRESH_MS = 5000;
const byId = (id) => document.getElementById(id);

// A browser may forbid storage, and the pages work without it. A value of null removes the key.
function remembered(key, value) {
  try {
    if (value === null) localStorage.removeItem(key);
    else if (value !== undefined) localStorage.setItem(key, JSON.stringify(value));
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

function parsed(text) {
  try {
    return JSON.parse(text);
  } catch {
    return null;
  }
}

// `status` is 0 if no whole answer came. `answer` is null unless it is JSON, as a proxy's or a hotspot's page is not.
async function ask(url, options = {}) {
  try {
    const response = await fetch(url, { ...options, signal: AbortSignal.timeout(options.method ? 30000 : 15000) });
    const text = await response.text();
    return { status: response.status, text, answer: parsed(text) };
  } catch {
    return { status: 0, text: "", answer: null };
  }
}

// `refusal` is the server's own reason, if it gave one.
async function post(url, body = {}, headers = {}) {
  const result = await ask(url, { method: "POST", headers: { "Content-Type": "application/json", ...headers }, body: JSON.stringify(body) });
  const detail = result.answer?.detail;
  const refusal = (Array.isArray(detail) ? detail.map((each) => `${each.loc?.at(-1)}: ${each.msg}.`).join(" ") : typeof detail === "string" ? detail : "").replaceAll("`", "");
  return { ...result, refusal, problem: refusal || "The server does not answer." };
}

// A phone's clock may be out, so times are the server's, which each page brings.
let clockOffset = 0;
const serverNow = () => Date.now() / 1000 + clockOffset;
const setClock = (page) => (clockOffset = Number(page.body.dataset.now) - Date.now() / 1000);

// The parts that scripts draw. Each is asked for again when the page's version or its control's value changes.
const followers = [];

function follow(control, url, draw, { always = false } = {}) {
  followers.push({ url: () => (control && !control.value ? null : url(control?.value)), draw, always });
  control?.addEventListener("change", () => refresh());
}

// Gives a function that draws them all, or null if any answer is missing.
async function fetchFollowers(version) {
  const due = followers.filter((each) => each.url() && (each.always || each.key !== version + each.url()));
  const results = await Promise.all(due.map(async (each) => ({ key: version + each.url(), ...(await ask(each.url())) })));
  if (results.some((result) => result.status !== 200 || result.answer === null)) return null;
  return () => {
    const changed = due.filter((each, index) => each.always || each.text !== results[index].text);
    due.forEach((each, index) => Object.assign(each, results[index]));
    // The charts show the log's entries, so all are drawn if one has changed.
    redraw(changed.every((each) => each.always) ? changed : followers);
  };
}

const redraw = (some = followers) => some.forEach((each) => each.answer && each.draw(each.answer));

const shownParts = new Map(); // as the server sent them, by id

function replacePart(fresh) {
  const part = byId(fresh.id);
  if (!part || shownParts.get(fresh.id) === fresh.outerHTML) return;
  const focus = part.contains(document.activeElement) ? document.activeElement : null;
  if (focus?.matches("input, select")) return;
  shownParts.set(fresh.id, fresh.outerHTML);
  part.replaceWith(fresh);
  if (focus?.href) [...fresh.querySelectorAll("a")].find((each) => each.href === focus.href)?.focus({ preventScroll: true });
}

function markOld(old, unanswered = old) {
  document.body.classList.toggle("old", old);
  byId("offline").hidden = !unanswered;
  if (old) dispatchEvent(new Event("unanswered"));
}

let pressed = Promise.resolve(); // nothing moves under a finger
let latestRefresh = 0;

// Asks for everything first, and then changes it all at once. `page` is given for the one that has just loaded.
async function refresh(page = null) {
  const [turn, own] = [++latestRefresh, document.body.dataset];
  if (!page && "final" in own) return; // asking again cannot mend a mistake in the address
  const result = page ? null : await ask(location.href);
  const fresh = page ?? new DOMParser().parseFromString(result.text, "text/html");
  const given = fresh.body.dataset;
  if (turn !== latestRefresh) return;
  if (own.page === "problem" && result?.status === 200) return location.reload();
  if (!given.page) return markOld(true);
  setClock(fresh);
  if (given.page === "problem" && own.page !== "problem" && fresh.getElementById("services").children.length) {
    replacePart(fresh.getElementById("services")); // the page stays, so that a wash can still be logged
    return markOld(true, false);
  }
  if (given.page !== own.page || given.rights !== own.rights) return location.reload();
  for (const input of document.querySelectorAll("[data-latest]")) input.defaultValue = fresh.getElementById(input.id).defaultValue;
  const draw = await fetchFollowers(given.version);
  await pressed;
  if (turn !== latestRefresh) return;
  if (!draw) return markOld(true);
  if (!page) fresh.querySelectorAll("[data-refresh]").forEach(replacePart);
  document.title = fresh.title;
  markOld(false);
  draw();
}

addEventListener("pointerdown", () => {
  pressed = new Promise((resolve) => {
    for (const end of ["pointerup", "pointercancel"]) addEventListener(end, () => setTimeout(resolve, 50), { once: true });
    setTimeout(resolve, 2000);
  });
});

// A browser may keep a page for Back. It is shown again only once the server has been asked.
addEventListener("pagehide", () => (root.hidden = true));
addEventListener("pageshow", async (event) => {
  if (event.persisted) await refresh();
  root.hidden = false;
});

addEventListener("DOMContentLoaded", async () => {
  byId("theme").addEventListener("click", () => {
    root.dataset.theme = root.dataset.theme === "dark" ? "light" : "dark";
    remembered("theme", root.dataset.theme);
    redraw();
  });
  document.querySelectorAll("[data-refresh]").forEach((part) => shownParts.set(part.id, part.outerHTML));
  document.addEventListener("visibilitychange", () => document.hidden || refresh());
  addEventListener("online", () => refresh());
  await refresh(document);
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve, REFRESH_MS));
    if (!document.hidden) await refresh();
  }
});
