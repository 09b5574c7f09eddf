// What the charts have in common, on uPlot. A column is a series with its values, its sign in the legend and its format.
"use strict";

const DAY = 86400;
const seconds = (date) => Date.parse(date) / 1000;
const colour = (name) => getComputedStyle(root).getPropertyValue(`--${name}`).trim();
const ratio = (value) => fixed(value, 3);

const line = (label, name, values, format, more) => ({ label, values, format, sign: "━", stroke: colour(name), width: 2.5, points: { show: values.filter((value) => value !== null).length < 3 }, ...more });
const dots = (label, name, values, format, more) => ({ label, values, format, sign: "●", stroke: colour(name), paths: () => null, points: { show: true, size: 4.5, fill: colour(name) }, ...more });
const edge = (values) => ({ values, stroke: "transparent", points: { show: false } });

// Every day from the first to the last, so that an outage is a gap, and a function that lays rows out on them.
function everyDay(rows) {
  const known = rows.map((row) => seconds(row.date)).sort((a, b) => a - b);
  const times = Array.from({ length: (known.at(-1) - known[0]) / DAY + 1 }, (_, index) => known[0] + index * DAY);
  function column(own, value) {
    const byTime = new Map(own.map((row) => [seconds(row.date), row]));
    return times.map((time) => (byTime.has(time) ? value(byTime.get(time)) ?? null : null));
  }
  return [times, column];
}

function axis(label, more) {
  const lines = { stroke: colour("grid"), width: 1 };
  const font = "12px system-ui, sans-serif";
  return { label, stroke: colour("soft"), font, labelFont: `600 ${font}`, labelSize: 16, size: 46, gap: 3, grid: lines, ticks: { ...lines, size: 3 }, ...more };
}

// `options` has `zone`, `clock` (if the times are of one day), `title` (of the time axis), `axes`, `notes` and uPlot's own.
function figure(parent, caption, times, columns, { zone = "UTC", clock = false, title = "Date", axes, notes = [], keys = [], ...options }) {
  const long = times.at(-1) - times[0] > 400 * DAY;
  const writer = (format) => (time) => new Intl.DateTimeFormat("en-GB", { ...format, timeZone: zone }).format(time * 1000);
  const tick = writer(clock ? { hour: "2-digit", minute: "2-digit" } : long ? { month: "short", year: "numeric" } : { day: "numeric", month: "short" });
  const moment = clock ? tick : writer({ dateStyle: "medium" });
  const [box, canvas, readout, legend] = [element("figure"), element("div"), element("p", "", "readout"), element("ul", "", "legend")];
  canvas.setAttribute("role", "img");
  canvas.setAttribute("aria-label", caption || "Chart");
  const named = columns.filter((each) => each.label && each.values.some((value) => value !== null));
  for (const { sign, stroke, label } of [...named, ...keys]) {
    const mark = element("i", sign);
    mark.style.color = stroke;
    legend.appendChild(element("li")).append(mark, label);
  }
  function read({ cursor: { idx } }) {
    const known = named.filter((each) => each.format && typeof each.values[idx] === "number");
    readout.textContent = idx === null ? "" : [moment(times[idx]), ...known.map((each) => `${each.label} ${each.format(each.values[idx])}`)].join(" · ");
  }
  box.append(...(caption ? [element("figcaption", caption)] : []), canvas, legend, readout, ...notes.filter(Boolean).map((note) => element("p", note, "hint")));
  parent.append(box);
  const size = () => ({ width: canvas.clientWidth, height: canvas.clientWidth > 700 ? 330 : 270 });
  const days = clock ? {} : { incrs: [1, 2, 7, 14, 30, 60, 90, 180, 365, 730].map((count) => count * DAY) };
  // uPlot would give a single point an axis of years.
  const margin = clock ? 1800 * (times.length < 2) : DAY * (times.length < 4);
  const plot = new uPlot(
    {
      ...size(),
      ...options,
      tzDate: (time) => uPlot.tzDate(new Date(time * 1000), zone),
      legend: { show: false },
      cursor: { y: false, points: { show: false } },
      scales: { x: { range: () => [times[0] - margin, times.at(-1) + margin] }, ...options.scales },
      series: [{}, ...columns.map(({ values, ...series }) => series)],
      axes: [axis(title, { size: 26, space: 64, values: (_, ticks) => ticks.map(tick), ...days }), ...axes],
      hooks: { ...options.hooks, setCursor: [read] },
    },
    [times, ...columns.map((each) => each.values)],
    canvas,
  );
  const observer = new ResizeObserver(() => (canvas.isConnected ? plot.setSize(size()) : (observer.disconnect(), plot.destroy())));
  observer.observe(canvas);
}
