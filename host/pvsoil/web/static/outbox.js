// The device's one outbox, on every page. An item stays until the server has confirmed it or the user dismisses it.
//
// An item is a request: its `id`, its station's `api` and `place`, a `path` and a `body`, its `words`, and the server's
// time of the `tap`. It may gain a `problem`, be `refused`, or be `undone`. Its id makes it safe to send again.
"use strict";

const OUTBOX = "outbox "; // and an id. Each item has a key of its own, so that two tabs cannot overwrite each other's
const OUTBOX_VERSION = 1;
const RETRY_MS = 5000;
const DOUBLE_TAP_S = 120;
const REFUSALS = [400, 404, 422]; // trying again cannot help
const EVENT_WORDS = { wash_ref: "Reference washed", wash_both: "Both cells washed", calibrate: "Calibrated", wash_array: "Array washed", note: "Note" };
const when = (time) => time.slice(0, 16).replace("T", " ");
const newId = () => [...crypto.getRandomValues(new Uint8Array(12))].map((byte) => byte.toString(16).padStart(2, "0")).join("");
const unstored = new Map(); // if the browser forbids storage
let settled = null; // the latest item that the server has confirmed, with the `text` that says so

function storedKeys(prefix) {
  try {
    return Object.keys(localStorage).filter((key) => key.startsWith(prefix));
  } catch {
    return [];
  }
}

function outboxItems() {
  const stored = storedKeys(OUTBOX).map((key) => remembered(key)).filter((item) => item?.id && !unstored.has(item.id));
  return [...stored, ...unstored.values()].sort((one, other) => one.order - other.order);
}

const outboxItem = (id) => outboxItems().find((item) => item.id === id);

function keep(item) {
  if (remembered(OUTBOX + item.id, item)) unstored.delete(item.id);
  else unstored.set(item.id, item);
  showOutbox();
}

function drop(item) {
  remembered(OUTBOX + item.id, null);
  unstored.delete(item.id);
  showOutbox();
}

function undo(item) {
  settled = null;
  keep({ ...item, undone: true, problem: null, told: null });
  sendOutbox();
}

function outboxRow(item, state, text, detail, ...actions) {
  const [row, words] = [element("li", "", `notice ${state}`), element("div", text)];
  words.append(element("small", [item.place, item.body?.note, detail].filter(Boolean).join(" · ")));
  row.append(words);
  for (const [label, action] of actions) row.appendChild(element("button", label, "quiet")).addEventListener("click", action);
  return row;
}

function waitingRow(item) {
  const what = item.words + (typeof item.body?.time === "string" ? `, ${when(item.body.time)}` : "");
  const dismiss = ["Dismiss", () => drop(item)];
  if (item.v > OUTBOX_VERSION) return outboxRow(item, "fault", `Not sent: ${what}.`, "A newer pvsoil made it. Upgrade the server.", dismiss);
  if (item.refused) return outboxRow(item, "fault", `${item.undone ? "Not undone" : "Not logged"}: ${what}.`, item.refused, dismiss);
  const kept = unstored.has(item.id) ? "Keep this page open: the browser lets it store nothing." : "This device keeps it and tries again.";
  const detail = item.problem && `${item.problem} ${kept}`;
  if (item.undone) return outboxRow(item, "idle", `Taking back: ${what}.`, detail && `${detail} Until then it may be in the log.`, ...(detail ? [dismiss] : []));
  return outboxRow(item, "soon", `${item.problem ? "Waiting" : "Sending"}: ${what}.`, detail, ["Undo", () => undo(item)]);
}

let shownOutbox;

function showOutbox() {
  const items = outboxItems();
  if (shownOutbox === (shownOutbox = JSON.stringify([items, settled]))) return;
  const rows = items.map(waitingRow);
  if (settled) {
    const [item, close] = [settled, ["OK", () => ((settled = null), showOutbox())]];
    const isNew = !item.undone && ["/log", "/log/exclusions"].includes(item.path); // the others are reversed in the log
    rows.push(outboxRow(item, item.undone ? "idle" : "good", item.text, item.told, ...(isNew ? [["Undo", () => undo(item)]] : []), close));
  }
  byId("answer").replaceChildren(...rows);
  Object.assign(byId("outbox").firstChild, { hidden: !items.length, textContent: `Outbox: ${items.length} not confirmed` });
  byId("outbox").hidden = !rows.length;
}

// So that the station's live ratio follows. The host's results are right without it.
async function tellStation(item, row) {
  const { status, answer } = await post(`${item.api}/log/${row.id}/forward`);
  const told = status === 200 && answer?.message ? `The station says: ${answer.message}` : "The station was not told, so only its live ratio keeps the old calibration.";
  if (settled?.id === item.id && !settled.undone) settled = { ...settled, told };
  showOutbox();
}

// The server dates a first attempt that follows the tap at once. Any other has the time of the tap.
function bodyOf(item, atOnce) {
  const dated = item.path === "/log" && !item.body.time && !atOnce;
  return dated ? { ...item.body, time: Math.floor(Math.min(item.tap, serverNow())) } : item.body;
}

async function send(sent, atOnce) {
  const request = sent.undone ? post(`${sent.api}/requests/${sent.id}/withdraw`) : post(sent.api + sent.path, bodyOf(sent, atOnce), { "Idempotency-Key": sent.id });
  const { status, answer, refusal, problem } = await request;
  const item = outboxItem(sent.id) ?? sent; // another tab may have sent it meanwhile
  if (item.undone !== sent.undone) return;
  if (status === 200 && (item.undone ? answer?.id === item.id : answer?.id && answer.event)) {
    const undone = item.undone || answer.retracted; // perhaps by someone else, while this device was repeating it
    const text = undone ? `Undone: ${item.words}.` : item.path === "/log" ? `Logged: ${item.words}, ${when(answer.time)}.` : `Done: ${item.words}.`;
    settled = { ...item, undone, text };
    drop(item);
    refresh();
    if (!undone && item.body.event === "calibrate") tellStation(item, answer);
  } else if (outboxItem(item.id)) {
    if (refusal && REFUSALS.includes(status)) keep({ ...item, refused: refusal });
    else keep({ ...item, problem: status === 401 ? "Sign in to send it." : problem });
  }
}

let sending = Promise.resolve(); // one at a time, in the order of the taps

function sendOutbox(justTapped = null) {
  const asked = performance.now();
  async function sendAll() {
    for (const { id } of outboxItems()) {
      const item = outboxItem(id);
      if (item && !item.refused && item.v <= OUTBOX_VERSION) await send(item, id === justTapped && !item.problem && performance.now() - asked < 2000);
    }
  }
  return (sending = sending.then(sendAll, sendAll));
}

function newItem(request) {
  const order = Math.max(0, ...outboxItems().map((item) => item.order)) + 1;
  return { v: OUTBOX_VERSION, id: newId(), order, tap: serverNow(), ...request };
}

// Says, after the first attempt, whether the request has been taken or kept, and not refused. A second tap is the first.
async function submit(request) {
  const essence = (item) => JSON.stringify([item.api, item.path, item.body]);
  const same = (item) => !item.undone && !item.refused && essence(item) === essence(request) && Math.abs(serverNow() - item.tap) < DOUBLE_TAP_S;
  const item = outboxItems().find(same) ?? newItem(request);
  settled = null;
  keep(item);
  await sendOutbox(item.id);
  return !outboxItem(item.id)?.refused;
}

// An earlier release kept a list for each station, with times by the phone's clock.
function adoptOldLists() {
  for (const key of storedKeys("waiting /api/stations/")) {
    const api = key.split(" ")[1];
    for (const { event, note, time, tapped } of remembered(key) ?? []) {
      const place = decodeURIComponent(api.split("/").at(-1));
      keep(newItem({ api, place, path: "/log", body: { event, note, time }, words: EVENT_WORDS[event], tap: tapped / 1000 + clockOffset }));
    }
    remembered(key, null);
  }
}

addEventListener("DOMContentLoaded", async () => {
  adoptOldLists();
  for (const event of ["storage", "pageshow"]) addEventListener(event, showOutbox);
  addEventListener("online", () => sendOutbox());
  addEventListener("beforeunload", (leaving) => unstored.size && leaving.preventDefault());
  for (;;) {
    showOutbox();
    await sendOutbox();
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
});
