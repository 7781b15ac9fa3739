"use strict";

/** More rows than this at once make a browser slow. */
const PAGE = 10000;
const MOST_LANES = 6;
const MOST_LISTED = 200;

/**
 * @typedef {[number, number, number, string, string, string]} Field offset, bits, depth, name, value, meaning
 * @typedef {{time: number, train: string, trackside: string, up: boolean, arrow: boolean, label: string,
 *   layers: string[], hex: ?string, error: ?string, fields: Field[], findings: string[]}} Row
 */

/**
 * The only way in which this page makes elements, so that data is always text.
 * @param {string} name a tag and its classes, such as "div.row"
 * @param {...(Node|string)} children
 * @returns {HTMLElement}
 */
function make(name, ...children) {
  const [tag, ...classes] = name.split(".");
  const element = document.createElement(tag);
  if (classes.length) element.className = classes.join(" ");
  element.append(...children);
  return element;
}

/** @param {string[]} heads @param {string[][]} rows @returns {HTMLElement} */
function table(heads, rows) {
  const line = (/** @type {string} */ tag, /** @type {string[]} */ cells) => make("tr", ...cells.map(cell => make(tag, cell)));
  return make("table", line("th", heads), ...rows.map(cells => line("td", cells)));
}

/** Builds an element's content when it is first opened. @param {HTMLElement} details @param {() => Node} build */
function onOpen(details, build) {
  details.addEventListener("toggle", () => details.append(build()), { once: true });
}

/** @param {Row} row @returns {HTMLElement} its layers, fields and bits */
function inside(row) {
  const box = make("div.inside", make("pre", [new Date(row.time * 1000).toISOString(), ...row.layers].join("\n")));
  if (row.hex !== null) {
    const bits = [...row.hex].map(digit => parseInt(digit, 16).toString(2).padStart(4, "0")).join("");
    const cells = row.fields.map(([offset, width, depth, name, value, meaning]) =>
      [String(offset), "\u00a0\u00a0".repeat(depth) + name, value, meaning, bits.slice(offset, offset + width)]);
    box.append(make("div.fields", table(["Bit", "Variable", "Value", "Meaning", "Bits"], cells)), make("pre", row.hex));
  }
  if (row.error) box.append(make("div.bad", row.error));
  return box;
}

/** A sequence chart with its list of findings and its choice of train. */
class Chart {
  /** @param {Row[]} rows @param {?boolean} testerUp the direction in which faults are meant, in a test */
  constructor(rows, testerUp = null) {
    this.testerUp = testerUp;
    this.element = make("div.chart");
    /** @type {?string} none until the reader chooses; empty for all */
    this.chosen = null;
    this.show(rows);
  }

  /** @param {Row} row @returns {boolean} */
  isMarked(row) {
    return row.findings.length > 0 && row.up !== this.testerUp;
  }

  /** @param {Row[]} rows @param {?Row} target a row to go to */
  show(rows, target = null) {
    this.rows = rows;
    const trains = [...new Set(rows.map(row => row.train))];
    const fits = trains.length < MOST_LANES;
    const train = trains.includes(this.chosen) ? this.chosen : fits ? "" : trains[0];
    const shown = rows.filter(row => !train || row.train === train);
    this.lanes = [...(train ? [train] : trains), ...new Set(shown.map(row => row.trackside))];
    const heads = this.lanes.map((name, lane) => {
      const head = make("span.head", `${lane < (train ? 1 : trains.length) ? "Train" : "Trackside"} ${name}`);
      head.style.left = this.place(lane + 0.5);
      return head;
    });
    this.body = make("div", make("div.heads", make("span.time", "seconds"), make("div.lanes", ...heads)));
    this.body.style.setProperty("--lanes", String(this.lanes.length));
    this.element.replaceChildren(this.findings(), this.choice(trains, train, fits), this.body);
    if (!rows.length) this.element.replaceChildren(make("p.dim", "Nothing has passed."));
    const place = shown.indexOf(target);
    const first = place < PAGE ? 0 : place - (place % PAGE);
    if (first > 0) this.more(`Show from the start`, () => this.show(rows));
    this.draw(shown, first, target);
  }

  /** @param {number} lanes @returns {string} */
  place(lanes) {
    return `${(100 * lanes) / this.lanes.length}%`;
  }

  /** @param {string} text @param {() => void} action */
  more(text, action) {
    const button = make("button", text);
    button.onclick = () => { button.remove(); action(); };
    this.body.append(button);
  }

  /** @param {Row[]} shown @param {number} first @param {?Row} target */
  draw(shown, first, target) {
    for (const row of shown.slice(first, first + PAGE)) {
      const element = this.body.appendChild(this.row(row));
      if (row === target) {
        element.setAttribute("open", "");
        element.scrollIntoView();
      }
    }
    const left = shown.length - first - PAGE;
    if (left > 0) this.more(`Show more (${left} rows left)`, () => this.draw(shown, first + PAGE, null));
  }

  /** @param {Row} row @returns {HTMLElement} */
  row(row) {
    const [left, right] = [this.lanes.indexOf(row.train), this.lanes.lastIndexOf(row.trackside)];
    const kind = !row.arrow ? ".note" : row.hex === null ? ".layer" : "";
    const arrow = make(`div.arrow${row.up ? ".up" : ""}${kind}`, row.label);
    arrow.style.left = this.place(left + 0.5);
    arrow.style.width = this.place(right - left);
    const marked = this.isMarked(row);
    const findings = row.findings.map(text => marked ? make("div.finding", text) : make("div.finding.meant", `By the tester: ${text}`));
    const time = make("span.time", (row.time - this.rows[0].time).toFixed(3));
    const details = make(marked ? "details.row.marked" : "details.row", make("summary", time, make("div.lanes", arrow), ...findings));
    onOpen(details, () => inside(row));
    return details;
  }

  /** @returns {Node|string} */
  findings() {
    const marked = this.rows.filter(row => this.isMarked(row));
    if (!marked.length || this.testerUp !== null) return "";
    const links = marked.slice(0, MOST_LISTED).flatMap(row => row.findings.map(text => {
      const link = make("button.link", `${row.up ? "Train " + row.train : "Trackside " + row.trackside} \u2014 ${text}`);
      link.onclick = () => {
        if (!this.lanes.includes(row.train)) this.chosen = row.train;
        this.show(this.rows, row);
      };
      return link;
    }));
    const rest = marked.length > MOST_LISTED ? `${marked.length - MOST_LISTED} more rows are marked in the chart.` : "";
    return make("div", make("h2", "Findings"), make("div.scroll", ...links, rest), make("h2", "Dialogue"));
  }

  /** @param {string[]} trains @param {string} train @param {boolean} fits @returns {Node|string} */
  choice(trains, train, fits) {
    if (trains.length < 2) return "";
    const select = document.createElement("select");
    for (const name of fits ? ["", ...trains] : trains) select.add(new Option(name || "all", name, false, name === train));
    select.onchange = () => { this.chosen = select.value; this.show(this.rows); };
    return make("div.tools", make("label", "Train ", select), make("span.dim", `${trains.length} trains`));
  }
}
