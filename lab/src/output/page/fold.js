// Folds the messages that only repeat: position reports, requests for an authority, empty 24s, acknowledgements.

const CYCLIC_MESSAGES = new Set(["24", "132", "136", "146"]);
const POSITION_PACKETS = new Set(["0", "1"]);
/** A message in which one of these changes is news. */
const TELLING_VARIABLES = new Set(["M_MODE", "M_LEVEL", "Q_MARQSTREASON"]);
const SHORTEST_FOLD = 3;

/** Rows that are drawn as one. */
class Fold {
  /** @param {number} time @param {(fold: Fold) => void} onOpen */
  constructor(time, onOpen) {
    this.time = time;
    /** @type {Row[]} */
    this.rows = [];
    /** @type {?HTMLElement} */
    this.button = null;
    this.onOpen = onOpen;
  }

  /** @returns {HTMLElement} the same button each time, with today's counts */
  draw() {
    const counts = new Map();
    for (const row of this.rows) counts.set(kindOf(row), (counts.get(kindOf(row)) ?? 0) + 1);
    const parts = [...counts].map(([kind, count]) => `${count} \u00d7 ${kind}`).join(", ");
    const seconds = (this.rows.at(-1).time - this.time).toFixed(1);
    this.button ??= Object.assign(make("button.fold"), { onclick: () => this.onOpen(this) });
    this.button.textContent = `${counted(this.rows.length, "cyclic message")} in ${seconds} s: ${parts}`;
    return this.button;
  }
}

class Folder {
  /** @param {(fold: Fold) => void} onOpen */
  constructor(onOpen) {
    this.onOpen = onOpen;
    /** @type {WeakSet<Row>} */
    this.unfolded = new WeakSet();
    /** @type {WeakMap<Row, Fold>} by its first row, so that a growing fold stays the same item */
    this.folds = new WeakMap();
  }

  /** @param {Row} row @param {Map<string, string>} states what each kind of message last told @returns {boolean} */
  isCyclic(row, states) {
    if (!CYCLIC_MESSAGES.has(kindOf(row))) return false;
    const { fields } = row;
    const key = `${row.train} ${row.trackside} ${kindOf(row)}`;
    const state = fields.filter(field => TELLING_VARIABLES.has(field[3])).map(field => field[4]).join();
    const repeats = (states.get(key) ?? "") === state;
    states.set(key, state);
    const hasContent = fields.some(field => field[3] === "NID_PACKET" && !POSITION_PACKETS.has(field[4]));
    return repeats && !hasContent && !row.findings.length && !row.error;
  }

  /** @param {Row[]} rows @param {WeakSet<Row>} opened these stay in view @returns {(Row|Fold)[]} */
  apply(rows, opened) {
    const [items, states] = [[], new Map()];
    let run = [];
    const endRun = () => {
      if (run.length < SHORTEST_FOLD) items.push(...run);
      else items.push(Object.assign(entryOf(this.folds, run[0], () => new Fold(run[0].time, this.onOpen)), { rows: run }));
      run = [];
    };
    for (const row of rows) {
      if (this.isCyclic(row, states) && !this.unfolded.has(row) && !opened.has(row)) {
        run.push(row);
      } else {
        endRun();
        items.push(row);
      }
    }
    endRun();
    return items;
  }
}
