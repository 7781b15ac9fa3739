// The sequence chart with its tools.

/** More trains than this, or more tracksides, share one lane. */
const MOST_LANES = 5;
/** A longer field, such as a text, has its bits behind a click. */
const MOST_BITS_SHOWN = 32;

/** @param {string} bits @returns {Node|string} */
function bitsCell(bits) {
  if (bits.length <= MOST_BITS_SHOWN) return bits;
  return make("details", make("summary", counted(bits.length, "bit")), bits.replace(/.{8}/g, "$& "));
}

/** @param {Row} row @returns {HTMLElement} its layers, fields and bits */
function inside(row) {
  const box = make("div.inside", make("pre", [new Date(row.time * 1000).toISOString(), ...row.layers].join("\n")));
  if (isMessage(row)) {
    const bits = [...row.hex].map(digit => parseInt(digit, 16).toString(2).padStart(4, "0")).join("");
    const cells = row.fields.map(([offset, width, depth, name, value, meaning]) =>
      [String(offset), "\u00a0\u00a0".repeat(depth) + name, value, meaning, bitsCell(bits.slice(offset, offset + width))]);
    box.append(make("div.fields", table(["Bit", "Variable", "Value", "Meaning", "Bits"], cells)), make("pre", row.hex));
  }
  if (row.error) box.append(make("div.bad", row.error));
  return box;
}

/** The trains' lanes, and to their right those of the tracksides. */
class Lanes {
  /** @param {Row[]} rows */
  constructor(rows) {
    this.trains = [...new Set(rows.map(row => row.train))];
    this.tracksides = [...new Set(rows.map(row => row.trackside))];
    /** @param {string[]} names @param {string} noun */
    const titles = (names, noun) =>
      names.length > MOST_LANES ? [counted(names.length, noun.toLowerCase())] : names.map(name => `${noun} ${name}`.trim());
    this.firstTrackside = titles(this.trains, "Train").length;
    this.titles = [...titles(this.trains, "Train"), ...titles(this.tracksides, "Trackside")];
    this.gaps = Math.max(this.titles.length - 1, 1);
  }

  /** @returns {HTMLElement[]} */
  heads() {
    return this.titles.map((title, lane) => {
      const head = make("span.head", title);
      head.style.left = `${(100 * lane) / this.gaps}%`;
      head.style.transform = `translateX(-${(100 * lane) / this.gaps}%)`;
      return head;
    });
  }

  /** Stretches an arrow between its ends, and names those that share a lane. @param {HTMLElement} arrow @param {Row} row */
  fit(arrow, row) {
    const [manyTrains, manyTracksides] = [this.trains.length > MOST_LANES, this.tracksides.length > MOST_LANES];
    const left = manyTrains ? 0 : this.trains.indexOf(row.train);
    const right = this.firstTrackside + (manyTracksides ? 0 : this.tracksides.indexOf(row.trackside));
    const text = `${manyTrains ? `${row.train}: ` : ""}${row.label}${manyTracksides ? ` (${row.trackside})` : ""}`;
    if (arrow.textContent !== text) arrow.textContent = text;
    if (row.step) return;
    arrow.style.marginLeft = `${(100 * left) / this.gaps}%`;
    arrow.style.width = `${(100 * (right - left)) / this.gaps}%`;
  }
}

class Chart {
  /**
   * @param {Row[]} rows
   * @param {{live?: boolean, testerUp?: boolean}} [options] a live chart fills its parent and can follow;
   *   `testerUp` is the direction in which faults are meant, in a test
   */
  constructor(rows, { live = false, testerUp } = {}) {
    this.testerUp = testerUp;
    /** @type {WeakSet<Row>} */
    this.opened = new WeakSet();
    /** @type {Map<string, Row>} */
    this.known = new Map();
    this.filter = new Filter(() => this.refresh());
    this.folder = new Folder(fold => this.reveal(fold.rows));
    this.heads = make("div.lanes");
    /** @type {LongList<Row|Fold>} */
    this.list = new LongList(make("div.heads", make("span.time", "seconds"), this.heads),
      item => item instanceof Fold ? item.draw() : this.draw(item));
    Object.assign(this.list.element, { tabIndex: 0, role: "group", ariaLabel: "Sequence chart" });
    this.list.onLeaveEnd = () => this.setFollowing(false);
    this.element = make(live ? "div.chart.follows" : "div.chart", this.tools(live), this.list.element);
    this.element.addEventListener("keydown", event => this.press(event));
    this.setFollowing(live);
    if (live) this.update(rows);
    else this.show(rows);
  }

  /** @param {boolean} live @returns {HTMLElement} */
  tools(live) {
    this.folds = inputBox("fold", "checkbox");
    this.folds.onchange = () => {
      this.folder.unfolded = new WeakSet();
      this.refresh();
    };
    this.follow = inputBox("follow", "checkbox");
    this.follow.onchange = () => {
      this.setFollowing(this.follow.checked);
      this.list.draw();
    };
    this.count = Object.assign(make("span.count.dim"), { role: live ? null : "status" });
    return make("div.tools", ...this.filter.labels, make("label", this.folds, " Fold cyclic"),
      live ? make("label", this.follow, " Follow") : "",
      Object.assign(make("button.csv", "Export CSV"), { onclick: () => saveCsv(this.matching) }), this.count);
  }

  /** @param {boolean} follows */
  setFollowing(follows) {
    this.follow.checked = this.list.follows = follows;
  }

  /** Shows these rows in place of the earlier ones. One that was there before stays as it is. @param {Row[]} rows */
  update(rows) {
    const earlier = this.known;
    const repeats = new Map();
    this.known = new Map(rows.map(row => {
      const content = [row.time, row.train, row.trackside, row.up, row.label, row.hex, row.findings].join();
      repeats.set(content, (repeats.get(content) ?? 0) + 1);
      const key = `${repeats.get(content)} ${content}`;
      return [key, earlier.get(key) ?? row];
    }));
    this.show([...this.known.values()]);
  }

  /** @param {Row[]} rows */
  show(rows) {
    this.rows = rows;
    this.start ??= rows[0]?.time;
    this.filter.learn(rows);
    this.refresh();
  }

  refresh() {
    this.matching = this.filter.apply(this.rows);
    this.lanes = new Lanes(this.matching);
    this.heads.replaceChildren(...this.lanes.heads());
    this.list.element.style.setProperty("--gaps", String(this.lanes.gaps));
    const all = counted(this.rows.length, "row");
    const count = this.matching === this.rows ? all : `${this.matching.length.toLocaleString("en")} of ${all}`;
    this.count.textContent = this.filter.problem || (this.rows.length ? count : "Nothing has passed.");
    this.count.classList.toggle("bad", Boolean(this.filter.problem));
    this.list.show(this.folds.checked ? this.folder.apply(this.matching, this.opened) : this.matching);
    for (const [item, element] of this.list.drawn) {
      if (item instanceof Fold) item.draw();
      else this.lanes.fit(element.querySelector(".arrow"), item);
    }
  }

  /** Unfolds these rows, and goes to the first. @param {Row[]} rows @returns {HTMLElement} its element */
  reveal(rows) {
    const [first] = rows;
    this.setFollowing(false);
    if (!this.matching.includes(first)) this.filter.clear();
    for (const row of rows) this.folder.unfolded.add(row);
    this.refresh();
    const element = this.list.drawn.get(first) ?? this.list.goTo(this.list.items.indexOf(first), 3 * USUAL_HEIGHT);
    element.querySelector("summary").focus();
    return element;
  }

  /** Goes to a row and opens it. @param {Row} row */
  open(row) {
    this.opened.add(row);
    this.reveal([row]).setAttribute("open", "");
    this.list.goTo(this.list.items.indexOf(row), 3 * USUAL_HEIGHT);
    this.element.scrollIntoView({ block: "nearest" });
  }

  /** The arrow keys, Home and End move from row to row, and / goes to the search. @param {KeyboardEvent} event */
  press(event) {
    if (!this.list.element.contains(event.target) || event.ctrlKey || event.metaKey || event.altKey) return;
    const { items, drawn } = this.list;
    const focused = items.indexOf([...drawn].find(([, element]) => element.contains(event.target))?.[0]);
    const here = focused < 0 ? this.list.place().index - 1 : focused;
    const index = { ArrowUp: here - 1, ArrowDown: here + 1, Home: 0, End: items.length - 1 }[event.key];
    if (event.key === "/") {
      this.filter.search.focus();
    } else if (items[index]) {
      this.setFollowing(false);
      const element = drawn.get(items[index]) ?? this.list.goTo(index);
      const target = element.querySelector("summary") ?? element;
      target.focus({ preventScroll: true });
      target.scrollIntoView({ block: "nearest" });
    } else {
      return;
    }
    event.preventDefault();
  }

  /** @param {Row} row @returns {HTMLElement} */
  draw(row) {
    const kind = row.step ? `.note.${row.step}` : !row.arrow ? ".note" : isMessage(row) ? "" : ".layer";
    const arrow = make(`div.arrow${row.up ? ".up" : ""}${kind}`);
    this.lanes.fit(arrow, row);
    if (row.arrow) arrow.title = row.up ? `From train ${row.train}` : `To train ${row.train}`;
    const isMarked = row.findings.length > 0 && row.up !== this.testerUp;
    const findings = row.findings.map(text => isMarked ? make("div.finding", text) : make("div.finding.meant", `By the tester: ${text}`));
    const summary = make("summary", make("span.time", (row.time - this.start).toFixed(3)), make("div.lanes", arrow), ...findings);
    const details = make(isMarked ? "details.row.marked" : "details.row", summary);
    const fill = () => details.children.length > 1 || details.append(inside(row));
    details.open = this.opened.has(row);
    if (details.open) fill();
    summary.onclick = () => this.setFollowing(false);
    details.ontoggle = () => {
      if (!details.open) return void this.opened.delete(row);
      this.opened.add(row);
      fill();
    };
    return details;
  }
}

globalThis.Chart = Chart;
