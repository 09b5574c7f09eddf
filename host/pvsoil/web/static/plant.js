// The plant page's chart.
"use strict";

follow(byId("span"), (days) => `/api/plants/${encodeURIComponent(byId("plant").dataset.name)}/daily?days=${days}`, (rows) => {
  byId("daily").replaceChildren(...(rows.length ? [] : [element("p", "There are no days to show yet.")]));
  if (!rows.length) return;
  const [times, column] = everyDay(rows);
  const columns = [
    edge(column(rows, (row) => 100 * (row.loss + row.loss_u95))),
    edge(column(rows, (row) => 100 * Math.max(row.loss - row.loss_u95, 0))),
    line("Loss", "dirt", column(rows, (row) => 100 * row.loss), (value) => fixed(value, 1, "%")),
    dots("Partly estimated from neighbours", "ink", column(rows, (row) => (row.estimated_share ? 100 * row.loss : null))),
  ];
  figure(byId("daily"), "", times, columns, {
    padding: [10, 22, 0, 0],
    bands: [{ series: [1, 2], fill: colour("band") }],
    scales: { y: { range: (_, low, high) => [0, 1.1 * Math.max(high, 1)] } },
    axes: [axis("Energy lost to dirt, %", { size: 32 })],
    keys: [{ sign: "█", stroke: colour("band"), label: "95% interval" }],
  });
});
