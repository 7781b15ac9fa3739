// What stands above the chart of a file: the findings and the plot.

/** A list of findings grows by this many at a time. */
const LISTED_AT_ONCE = 100;

/** Builds an element's content when it is first opened. @param {HTMLElement} details @param {() => Node} build @returns {HTMLElement} */
function onOpen(details, build) {
  details.addEventListener("toggle", () => details.append(build()), { once: true });
  return details;
}

/** @template T @param {T[]} items @param {(item: T) => HTMLElement} build @returns {HTMLElement} */
function growingList(items, build) {
  const more = make("button");
  const list = make("div", more);
  let count = 0;
  more.onclick = () => {
    more.before(...items.slice(count, count += LISTED_AT_ONCE).map(build));
    more.textContent = `Show more (${items.length - count} left)`;
    if (count >= items.length) more.remove();
  };
  more.click();
  return list;
}

/** @param {Chart} chart @returns {Node|string} the findings by who did it and by clause, the commonest first */
function findingsPanel(chart) {
  /** @type {Map<string, {row: Row, text: string}[]>} */
  const groups = new Map();
  const sender = (/** @type {Row} */ row) => row.up ? `Train ${row.train}` : `Trackside ${row.trackside}`;
  for (const row of chart.rows) {
    for (const text of row.findings) entryOf(groups, `${row.up} ${text.split(": ", 1)}`, () => []).push({ row, text });
  }
  if (!groups.size) return "";
  /** @param {{row: Row, text: string}} finding */
  const link = ({ row, text }) => Object.assign(make("button.link", `${(row.time - chart.start).toFixed(3)} s, ${sender(row)} \u2014 ${text}`),
    { onclick: () => chart.open(row) });
  const list = growingList([...groups.values()].sort((a, b) => b.length - a.length), group => {
    const [{ row, text }] = group;
    const senders = new Set(group.map(each => sender(each.row))).size;
    const who = senders > 1 ? counted(senders, row.up ? "train" : "trackside") : sender(row);
    const differ = group.some(each => each.text !== text);
    const summary = make("summary", `${group.length.toLocaleString("en")} \u00d7 ${who} \u2014 ${text}${differ ? " (and others under this clause)" : ""}`);
    return onOpen(make("details.group", summary), () => growingList(group, link));
  });
  return Object.assign(make("details.panel", make("summary", "Findings"), make("div.scroll", list)), { open: true });
}

/** @param {Row[]} rows @returns {Node|string} */
function plotPanel(rows) {
  if (!rows.some(isMessage)) return "";
  return onOpen(make("details.panel.distance", make("summary", "Speed and authority over distance")), () => {
    const [select, place] = [document.createElement("select"), make("div")];
    for (const train of new Set(rows.filter(isMessage).map(row => row.train))) select.append(new Option(train));
    const draw = () => place.replaceChildren(plotOf(rows.filter(row => row.train === select.value)));
    select.onchange = draw;
    draw();
    return make("div", select.length > 1 ? make("label.tools", "Train ", select) : "", place);
  });
}
