// The station page's charts, on uPlot.
"use strict";

const DAY = 86400;
const seconds = (date) => Date.parse(date) / 1000;
const dots = (label, stroke, more) => ({ label, stroke, paths: () => null, points: { show: true, size: 5, fill: stroke }, ...more });
const line = (label, stroke, more) => ({ label, stroke, width: 2.5, points: { show: false }, ...more });
const edge = () => line("", "transparent", { class: "u-off" });

function figure(parent, caption, zone, options, data, notes) {
  const box = parent.appendChild(element("figure"));
  const canvas = element("div");
  canvas.setAttribute("role", "img");
  canvas.setAttribute("aria-label", caption);
  box.append(element("figcaption", caption), canvas, ...notes.map((note) => element("p", note)));
  const tzDate = (time) => uPlot.tzDate(new Date(time * 1000), zone);
  const plot = new uPlot({ width: 300, height: 280, tzDate, ...options }, data, canvas);
  plot.root.querySelectorAll(".u-series").forEach((row, index) => options.series[index].label || row.remove());
  new ResizeObserver(() => plot.setSize({ width: canvas.clientWidth, height: 280 })).observe(canvas);
}

function dateAxis(format, zone) {
  const formatter = new Intl.DateTimeFormat("en-GB", { ...format, timeZone: zone });
  return { space: 70, values: (_, times) => times.map((time) => formatter.format(time * 1000)) };
}

function drawDaily(parent, answer) {
  parent.replaceChildren(...(answer.daily.length ? [] : [element("p", "There are no days to show yet.")]));
  for (const cell of new Set(answer.daily.map((row) => row.cell))) {
    const own = (rows) => rows.filter((row) => row.cell === cell);
    const byTime = (rows) => new Map(rows.map((row) => [seconds(row.date), row]));
    const [days, cleanings, ahead] = [own(answer.daily), own(answer.cleanings), answer.forecast[cell]?.days ?? []].map(byTime);
    const known = [...days.keys(), ...ahead.keys()].sort((a, b) => a - b);
    const times = Array.from({ length: (known.at(-1) - known[0]) / DAY + 1 }, (_, index) => known[0] + index * DAY);
    const column = (rows, value) => times.map((time) => (rows.has(time) ? value(rows.get(time), time) : null));
    const bound = (sign) => column(days, (row) => (row.sr === null ? null : row.sr + sign * row.sr_u95));
    const columns = [
      [edge(), bound(1)],
      [edge(), bound(-1)],
      [edge(), column(ahead, (row) => row.high)],
      [edge(), column(ahead, (row) => row.low)],
      [{ label: "Rain, mm", scale: "mm", fill: "#56b4e9", stroke: "#56b4e9", paths: uPlot.paths.bars(), points: { show: false } }, column(days, (row) => row.rain || null)],
      [line("Ratio", "#b34700"), column(days, (row) => row.sr)],
      [line("Forecast", "#555", { dash: [6, 5] }), column(ahead, (row) => row.sr)],
      [dots("Measured", "#000"), column(days, (row) => row.sr_measured)],
      [dots("Cleaning", "#007a52", { points: { show: true, size: 13, width: 3 } }), column(cleanings, (_, time) => days.get(time)?.sr)],
    ];
    const options = {
      series: [{ label: "Date", value: "{YYYY}-{MM}-{DD}" }, ...columns.map(([series]) => series)],
      bands: [{ series: [1, 2], fill: "#d55e0040" }, { series: [3, 4], fill: "#00000018" }],
      scales: { mm: { range: (_, low, high) => [0, 4 * (high || 1)] } },
      axes: [dateAxis(times.length > 400 ? { month: "short", year: "numeric" } : { day: "numeric", month: "short" }, "UTC"), {}],
    };
    const found = [...cleanings.values()].slice(-8).map((row) => `${row.date} (${row.cause}, ${(100 * row.recovery).toFixed(1)}%)`);
    const notes = [found.length ? `Latest cleanings: ${found.join(", ")}.` : "No cleanings in this period."];
    figure(parent, `${cell}, with its 95% band`, "UTC", options, [times, ...columns.map(([, values]) => values)], notes);
  }
}

function drawDay(parent, answer) {
  parent.replaceChildren(...(answer.time.length ? [] : [element("p", "There are no records on that day.")]));
  for (const [cell, pair] of answer.time.length ? Object.entries(answer.pairs) : []) {
    const reasons = [...new Set(pair.rejected.filter(Boolean))];
    const words = (reason) => reason.replaceAll("_", " ");
    const colours = ["#666", "#a30000", "#7b3294", "#007a52", "#0072b2", "#000"];
    const options = {
      series: [
        { label: "Time", value: "{HH}:{mm}" },
        line("Reference, W/m²", "#0072b2"),
        line("Soiled, W/m²", "#b34700"),
        dots("Ratio", "#000", { scale: "ratio" }),
        ...reasons.map((reason, index) => dots(`Rejected: ${words(reason)}`, colours[index])),
      ],
      scales: { ratio: { range: (_, low, high) => [(low ?? 1) - 0.1, (high ?? 1) + 0.01] } },
      axes: [dateAxis({ hour: "2-digit", minute: "2-digit" }, answer.timezone), {}, { scale: "ratio", side: 1, grid: { show: false } }],
    };
    // A rejected record with no reading is marked on the axis.
    const marks = reasons.map((reason) => pair.rejected.map((word, index) => (word === reason ? pair.g_ref[index] ?? 0 : null)));
    const counts = reasons.map((reason) => `${pair.rejected.filter((word) => word === reason).length} ${words(reason)}`);
    const notes = [`${answer.time.length} records. Rejected: ${counts.join(", ") || "none"}.`];
    figure(parent, `${cell}, in ${answer.timezone} time`, answer.timezone, options, [answer.time, pair.g_ref, pair.g_soiled, pair.ratio, ...marks], notes);
  }
}
