// The station's latest reading. Its payloads may hold anything.
"use strict";

const table = (value) => (value && typeof value === "object" ? value : {});
const list = (value) => (Array.isArray(value) ? value : []);
const NIGHT_W_M2 = 5;

function age(span) {
  const [length, unit] = [[86400, "days"], [3600, "hours"], [60, "minutes"]].find(([size]) => span >= 2 * size) ?? [1, "s"];
  return `${Math.max(0, Math.floor(span / length))} ${unit}`;
}

function liveValues(live, night) {
  const pairs = Object.entries(table(live.pairs));
  const values = (pairs.length > 1 ? pairs : [["", live]]).flatMap(([name, pair]) => [
    [`Measured ratio ${name}`, table(pair).sr, 4],
    [`Running mean ${name}`, table(pair).sr_running, 4],
  ]);
  if (!night) values.push(["Irradiance", live.poa, 0, " W/m²"]);
  for (const [field, value] of Object.entries(live)) {
    const [, quantity, name] = field.match(/^(isc|t|g)_(.+)/) ?? [];
    const cell = { ref: "Reference", soiled: "Soiled", air: "Air" }[name] ?? name;
    if (quantity === "t") values.push([`${cell} temp.`, value, 1, " °C"]);
    else if (quantity && !night) values.push(quantity === "g" ? [`${cell} light`, value, 0, " W/m²"] : [`${cell} current`, value, 4, " A"]);
  }
  return values.filter(([, value]) => typeof value === "number").map(([name, ...number]) => {
    const item = element("div");
    item.append(element("dt", name), element("dd", fixed(...number)));
    return item;
  });
}

function showLive(state) {
  const stale = state.stale;
  byId("live").classList.toggle("stale", stale);
  byId("live-state").className = `badge ${!stale ? "good" : "idle"}`;
  const [live, health] = [table(state.live), table(state.health)];
  const status = stale ? `Stale${state.status === "offline" ? ", offline" : ""}` : "Online";
  byId("live-state").textContent = state.age_s === null ? "No live reading has come" : `${status}: read ${age(state.age_s)} ago`;
  const flags = list(live.flags).map(String);
  const dark = flags.some((flag) => flag.startsWith("dark"));
  const night = dark && !(live.poa > NIGHT_W_M2);
  byId("live-values").replaceChildren(...liveValues(live, night));
  const others = flags.filter((flag) => !flag.startsWith("dark")).map(words);
  byId("live-note").textContent = [
    dark && "It is too dark for a ratio.",
    typeof live.sr === "number" && !ratioOnly && `The measured ratio is ${live.calibrated ? "calibrated, but does" : "not calibrated, and does"} not allow for dirt on the reference.`,
    health.calibrating && "Calibrating over the next good light around noon.",
    health.backlog > 10 && !live.every_s && `${health.backlog} records are waiting on the station.`,
    others.length && `Flags: ${others.join(", ")}.`,
  ].filter(Boolean).join(" ");
}

follow(null, () => `${api}/live`, showLive, { always: true });
addEventListener("unanswered", () => {
  byId("live").classList.add("stale");
  byId("live-state").textContent = "Stale: nothing new has come";
});
