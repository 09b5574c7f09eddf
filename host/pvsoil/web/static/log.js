// The station's log: adding to it with one tap, listing it, and correcting it.
"use strict";

const QUESTIONS = {
  wash_both: ["Did you wash both cells?", "The soiled cell is normally left dirty. Log this only if you washed it too."],
  calibrate: ["Are both cells clean?", "Calibrating takes their ratio as the new clean level. Wash and dry both first."],
};
const WAITING = `waiting ${api}`; // entries that the server has not confirmed, kept in the browser
const form = byId("log");
const when = (time) => time.slice(0, 16).replace("T", " ");
let mostShown = 6;

function entryItem(entry) {
  const [item, text] = [element("li", "", entry.retracted ? "retracted" : ""), element("div")];
  const details = [when(entry.time) + (entry.end ? ` until ${when(entry.end)}` : ""), entry.field, entry.note, entry.retracted && "retracted"];
  text.append(element("span", KINDS[entry.event]?.[0] ?? words(entry.event)), element("small", details.filter(Boolean).join(" · ")));
  item.append(text);
  const target = entry.retracted ? entries.find((other) => other.retracts === entry.id && !other.retracted) : entry;
  if (form && target && entry.event !== "rename") {
    const button = item.appendChild(element("button", entry.retracted ? "Restore" : "Retract", "quiet"));
    button.addEventListener("click", () => correct(`${api}/log/${target.id}/retract`));
  }
  return item;
}

function listEntries() {
  // A washer's daily entries would bury all others, so only its latest is listed.
  const automatic = entries.filter((entry) => entry.event === "wash_ref" && entry.note === "washer" && !entry.retracted);
  const hidden = new Set(automatic.slice(0, -1));
  const listed = entries.filter((entry) => entry.event !== "retract" && !hidden.has(entry)).reverse();
  byId("entries").replaceChildren(...(listed.length ? listed.slice(0, mostShown).map(entryItem) : [element("li", "Nothing is logged yet.")]));
  byId("more").hidden = listed.length <= mostShown;
}

async function showLog() {
  entries = (await (await load(`${api}/log`))?.json()) ?? entries;
  listEntries();
  dispatchEvent(new Event("redraw"));
}

const showChanges = () => Promise.all([showLog(), refreshFigures(), showDaily(), showDay()]);

async function correct(url, body) {
  const result = await post(url, body);
  Object.assign(byId("corrected"), { hidden: result.ok, textContent: `Not changed. ${result.problem}` });
  if (result.ok) showChanges();
  return result.ok;
}

function say(state, text, undo = null) {
  Object.assign(byId("answer"), { hidden: false, className: `notice ${state}` });
  byId("answer").firstChild.textContent = text;
  Object.assign(byId("undo"), { hidden: !undo, onclick: undo });
}

const waiting = () => remembered(WAITING) ?? [];
const forget = (entry) => remembered(WAITING, waiting().filter((other) => other.tapped !== entry.tapped));

async function undo(row) {
  const result = await post(`${api}/log/${row.id}/retract`);
  say(result.ok ? "idle" : "fault", result.ok ? "Undone." : `Not undone. ${result.problem}`, result.ok ? null : () => undo(row));
  showChanges();
}

// The server dates a first attempt. A later one has the time of the tap, and is one entry with it if both arrive.
async function send(entry, again) {
  const time = entry.time ?? (again ? Math.floor(entry.tapped / 1000) : null);
  const result = await post(`${api}/log`, { event: entry.event, note: entry.note, time });
  const kept = waiting().some((other) => other.tapped === entry.tapped);
  if (kept && (result.status === 0 || result.status === 401 || result.status >= 500)) {
    const text = `${result.problem} This device keeps “${KINDS[entry.event][0]}” and tries again while this page is open.`;
    return say("soon", text, () => (forget(entry), say("idle", "Dropped. Check the log once the server answers.")));
  }
  forget(entry);
  if (!result.ok) return say("fault", `Not logged. ${result.problem}`);
  const [row, logged] = [result.answer, `Logged: ${KINDS[entry.event][0]}, ${when(result.answer.time)}.`];
  say("good", logged, () => undo(row));
  showChanges();
  if (entry.event === "calibrate") {
    const told = await post(`${api}/log/${row.id}/forward`);
    const text = told.ok ? `The station says: ${told.answer.message}` : "The station was not told, so only its live ratio keeps the old calibration.";
    if (byId("answer").firstChild.textContent === logged) say("good", `${logged} ${text}`, () => undo(row));
  }
}

function confirmed(event) {
  if (!QUESTIONS[event]) return true;
  const dialog = byId("confirm");
  [dialog.querySelector("h2").textContent, dialog.querySelector("p").textContent] = QUESTIONS[event];
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => dialog.addEventListener("close", () => resolve(dialog.returnValue === "yes"), { once: true }));
}

let sending = Promise.resolve(); // one at a time, in the order of the taps
const inTurn = (work) => (sending = sending.then(work, work));

async function tap(event) {
  if (!(await confirmed(event))) return;
  const entry = { event, note: form.elements.note.value || null, time: form.elements.time.value || null, tapped: Date.now() };
  remembered(WAITING, [...waiting(), entry]);
  form.reset();
  say("idle", "Logging …");
  inTurn(() => send(entry, Date.now() - entry.tapped > 10000));
}

async function sendWaiting() {
  await inTurn(async () => {
    for (const entry of waiting()) await send(entry, true);
  });
}

byId("more").addEventListener("click", () => {
  mostShown += 30;
  listEntries();
});
showLog();
if (form) {
  form.querySelectorAll(".taps button").forEach((button) => button.addEventListener("click", () => tap(button.value)));
  form.addEventListener("submit", (submission) => {
    submission.preventDefault();
    tap("note");
  });
  byId("exclude").addEventListener("submit", async (submission) => {
    submission.preventDefault();
    const given = [...new FormData(submission.target)].map(([name, value]) => [name, value.trim() || null]);
    if (await correct(`${api}/log/exclusions`, Object.fromEntries(given))) submission.target.reset();
  });
  addEventListener("online", sendWaiting);
  (async function retry() {
    await sendWaiting();
    setTimeout(retry, 15000);
  })();
}
