// A row of the chart, and the packed form in which a file holds it (see packed.rs).

/**
 * @typedef {[number, number, number, string, string, string]} Field offset, bits, depth, name, value, meaning
 * @typedef {object} Row
 * @property {number} time
 * @property {string} train
 * @property {string} trackside
 * @property {boolean} up
 * @property {boolean} arrow
 * @property {string} label
 * @property {string[]} findings
 * @property {string[]} layers
 * @property {?string} hex none unless it is a message
 * @property {?string} error
 * @property {Field[]} fields
 * @property {boolean} [isMessage] known without unpacking `hex`
 * @property {"command"|"failure"} [step] for what a test did or missed, which is no traffic
 */

/** @param {Row} row @returns {boolean} */
function isMessage(row) {
  return row.isMessage ?? row.hex !== null;
}

/** @param {Row} row @returns {string} a message's number, or else the first word, such as AU1 */
function kindOf(row) {
  return row.arrow ? row.label.split(" ", 1)[0] : "";
}

/** @param {Field[]} fields @param {string} name @returns {number|undefined} its first value */
function valueOf(fields, name) {
  const field = fields.find(each => each[3] === name);
  return field && Number(field[4]);
}

/** @template K, V @param {Map<K, V>} map @param {K} key @param {() => V} create @returns {V} */
function entryOf(map, key, create) {
  if (!map.has(key)) map.set(key, create());
  return map.get(key);
}

/** Its layers and fields are parsed only when they are first asked for. */
class PackedRow {
  /** @param {any[]} head @param {any[]} words @param {() => {words: any[], rows: any[][]}} bodies @param {number} index */
  constructor([time, ends, label, findings], words, bodies, index) {
    this.time = time;
    [this.train, this.trackside, this.up, this.arrow, this.isMessage, this.connection] = words[ends];
    this.label = words[label];
    this.findings = words[findings];
    this.bodies = bodies;
    this.index = index;
  }

  get body() { return this.bodies().rows[this.index]; }
  get hex() { return this.isMessage ? this.body[0] : null; }
  get error() { return this.body[3] ?? null; }
  get fields() { return this.lookUp(this.body[2]); }
  get layers() { return this.lookUp(this.body[1]).join("").split("\n").filter(Boolean); }

  /** @param {number[]} numbers @returns {any[]} */
  lookUp(numbers) {
    const { words } = this.bodies();
    return numbers.map(number => words[number]);
  }
}

/** @param {Element} holder the element around the blocks @returns {Row[]} */
function unpack(holder) {
  /** @type {PackedRow[]} */
  const rows = [];
  for (const block of holder.querySelectorAll("script.block")) {
    const heads = JSON.parse(block.textContent);
    let parsed = null;
    const bodies = () => parsed ??= JSON.parse(block.nextElementSibling.textContent);
    heads.rows.forEach((head, index) => rows.push(new PackedRow(head, heads.words, bodies, index)));
  }
  nameByConnection(rows);
  return rows;
}

/**
 * A handshake may name other ends than the messages after it: a train can call "any RBC", or call under another
 * identity than its NID_ENGINE. They are still the same two ends, so each gets one lane.
 * @param {PackedRow[]} rows
 */
function nameByConnection(rows) {
  /** @type {Map<string, PackedRow>} */
  const later = new Map();
  for (const row of rows.toReversed()) {
    if (!row.connection) continue;
    if ((row.isMessage && row.up) || !later.has(row.connection)) later.set(row.connection, row);
    const named = later.get(row.connection);
    row.train = named.train;
    row.trackside = named.trackside;
    if (kindOf(row) === "AU1") later.delete(row.connection);
  }
}
