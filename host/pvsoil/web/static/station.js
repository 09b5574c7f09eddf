// The station page: the live reading, the charts' data, and logging a wash.
"use strict";

const byId = (id) => document.getElementById(id);
const api = `/api/stations/${encodeURIComponent(byId("station").dataset.name)}`;
const table = (value) => (value && typeof value === "object" ? value : {});
const number = (value, digits, unit = "") => (typeof value === "number" ? value.toFixed(digits) + unit : "–");

function age(seconds) {
  const [length, unit] = [[86400, "days"], [3600, "hours"], [60, "minutes"]].find(([size]) => seconds >= 2 * size) ?? [1, "s"];
  return `${Math.max(0, Math.floor(seconds / length))} ${unit}`;
}

function liveValues(live) {
  const pairs = Object.entries(table(live.pairs));
  const values = (pairs.length > 1 ? pairs : [["", live]]).flatMap(([name, pair]) => [
    [`Ratio ${name}`, number(table(pair).sr, 4)],
    [`Running ${name}`, number(table(pair).sr_running, 4)],
  ]);
  values.push(["Irradiance", number(live.poa, 0, " W/m²")]);
  for (const [field, value] of Object.entries(live)) {
    if (field.startsWith("isc_")) values.push([`Current ${field.slice(4)}`, number(value, 4, " A")]);
    if (field.startsWith("t_")) values.push([`Temp. ${field.slice(2)}`, number(value, 1, " °C")]);
  }
  return values.map(([name, text]) => {
    const item = element("div");
    item.append(element("dt", name), element("dd", text));
    return item;
  });
}

async function showLive() {
  const state = await (await load(`${api}/live`))?.json();
  setTimeout(showLive, 2000);
  byId("live").classList.toggle("stale", !state || state.stale);
  if (!state) return byId("live-state").replaceChildren("Stale: the server does not answer.");
  const [live, health] = [table(state.live), table(state.health)];
  const flags = Array.isArray(live.flags) && live.flags.length ? ` Flags: ${live.flags.join(", ")}.` : "";
  const status = state.stale ? `Stale${state.status === "offline" ? ", offline" : ""}` : "Online";
  byId("live-state").textContent = state.age_s === null ? "No live reading has come." : `${status}: read ${age(state.age_s)} ago.${flags}`;
  byId("live-values").replaceChildren(...(state.live ? liveValues(live) : []));
  const problems = [
    ...Object.entries(table(health.faults)).map(([field, message]) => `${field}: ${message}`),
    ...state.alerts.filter((alert) => alert.kind === "silent").map((alert) => alert.message),
    table(health.disk).error && `Disk: ${health.disk.error}`,
    health.backlog > 10 && `${health.backlog} records are waiting on the station.`,
    typeof health.calibration_refused === "string" && health.calibration_refused,
    health.calibrating && "Calibrating over the next good light around noon.",
  ];
  byId("live-problems").replaceChildren(...problems.filter(Boolean).map((text) => element("p", text, "warning")));
}

function follow(control, url, draw) {
  async function show() {
    const value = control.value;
    const answer = value && (await (await load(url(value)))?.json());
    if (answer && value === control.value) draw(answer);
  }
  control.addEventListener("change", show);
  show();
}

showLive();
follow(byId("span"), (days) => `${api}/daily?days=${days}`, (answer) => drawDaily(byId("daily"), answer));
follow(byId("day"), (day) => `${api}/days/${day}`, (answer) => drawDay(byId("curves"), answer));

const form = byId("log");
if (form) {
  const fields = form.elements;
  fields.token.value = sessionStorage.getItem("token") ?? "";
  let sending = false;
  form.addEventListener("submit", async (submission) => {
    submission.preventDefault();
    if (sending) return;
    sending = true;
    sessionStorage.setItem("token", fields.token.value);
    byId("answer").value = "Waiting for the station …";
    try {
      const response = await fetch(`${api}/events`, {
        method: "POST",
        headers: { "Content-Type": "application/json", Authorization: `Bearer ${fields.token.value}` },
        body: JSON.stringify({ event: fields.event.value, note: fields.note.value || null }),
      });
      const answer = await response.json();
      byId("answer").value = response.ok ? `The station says: ${answer.message}` : `Not logged. ${answer.detail}`;
    } catch {
      byId("answer").value = "The server did not answer, so it may not be logged.";
    }
    sending = false;
  });
}
