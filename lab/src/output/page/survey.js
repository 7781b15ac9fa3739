// Where a train's reports and authorities lie, as far as its messages tell.

/** Metres for each value of Q_SCALE. */
const SCALES = [0.1, 1, 10];
/** For Q_DIR, Q_DLRBG and the like: reverse, nominal. Other values give no direction. */
const SIGNS = [-1, 1];
const UNKNOWN = { group: 16777215, linkedGroup: 16383, distance: 32767 };
const GROUPS_IN_COUNTRY = 16384;

/**
 * @typedef {{from: number, to: number}} Stretch track on which all distances are known, in metres from its first group
 * @typedef {{name: string, stretch: Stretch, at: number, sign: number}} Group `sign` is that of its nominal direction
 */

/** @param {Field[]} fields @param {...number} numbers @returns {Field[][]} the fields of each such packet */
function packets(fields, ...numbers) {
  const all = [];
  for (const field of fields) {
    if (field[3] === "NID_PACKET") all.push([]);
    all.at(-1)?.push(field);
  }
  return all.filter(packet => numbers.includes(Number(packet[0][4])));
}

class Survey {
  /** @param {Row[]} rows those of one train */
  constructor(rows) {
    /** @type {Stretch[]} */
    this.stretches = [];
    /** @type {Map<number, Group>} */
    this.groups = new Map();
    /** @type {{stretch: Stretch, at: number, speed: number, follows: boolean}[]} */
    this.reports = [];
    /** @type {Map<string, {group: Group, end: number}>} without repetitions */
    this.authorities = new Map();
    this.leftOut = { reports: 0, authorities: 0 };
    /** Whether the last report could be placed. */
    this.isPlaced = false;
    for (const row of rows.filter(each => isMessage(each) && !each.error)) {
      if (row.up) packets(row.fields, 0, 1).forEach(packet => this.report(packet));
      else this.trackside(row);
    }
  }

  /** @param {number} id @param {Stretch} stretch @param {number} at @param {number} sign @returns {Group} */
  add(id, stretch, at, sign) {
    const name = `${Math.floor(id / GROUPS_IN_COUNTRY)}:${id % GROUPS_IN_COUNTRY}`;
    return entryOf(this.groups, id, () => ({ name, stretch, at, sign }));
  }

  /** A group that no linking has placed starts a stretch. @param {number} id @param {number} sign @returns {Group} */
  group(id, sign) {
    if (!this.groups.has(id)) this.stretches.push({ from: 0, to: 0 });
    return this.add(id, this.stretches.at(-1), 0, sign);
  }

  /** @param {Field[]} packet a position report */
  report(packet) {
    const value = (/** @type {string} */ name) => valueOf(packet, name);
    const metres = value("D_LRBG") * SCALES[value("Q_SCALE")];
    const side = metres === 0 ? 1 : SIGNS[value("Q_DLRBG")];
    const told = packet.find(field => field[3] === "V_TRAIN")?.[5] ?? "";
    const speed = /standstill/i.test(told) ? 0 : parseFloat(told);
    // In packet 1, directions are counted from the previous group and not by this one's orientation.
    const isKnown = value("NID_PACKET") === 0 && value("NID_LRBG") !== UNKNOWN.group && value("D_LRBG") !== UNKNOWN.distance;
    const follows = this.isPlaced;
    this.isPlaced = isKnown && Number.isFinite(metres * side + speed);
    if (!this.isPlaced) return void this.leftOut.reports++;
    const { stretch, at: start, sign } = this.group(value("NID_LRBG"), SIGNS[value("Q_DIRLRBG")] ?? side);
    const at = start + sign * side * metres;
    stretch.from = Math.min(stretch.from, at);
    stretch.to = Math.max(stretch.to, at);
    this.reports.push({ stretch, at, speed, follows: follows && this.reports.at(-1).stretch === stretch });
  }

  /** @param {Row} row */
  trackside(row) {
    const id = valueOf(row.fields, "NID_LRBG");
    // Messages 33 and 37 count from another place than the group, and 9 only proposes an authority.
    if (["33", "37"].includes(kindOf(row))) this.leftOut.authorities++;
    if (!["3", "24"].includes(kindOf(row))) return;
    for (const packet of packets(row.fields, 5, 15)) {
      const [direction, scale] = [SIGNS[valueOf(packet, "Q_DIR")], SCALES[valueOf(packet, "Q_SCALE")]];
      const isLinking = valueOf(packet, "NID_PACKET") === 5;
      if (id === UNKNOWN.group || !direction || !scale) {
        if (!isLinking) this.leftOut.authorities++;
        continue;
      }
      const group = this.group(id, direction);
      if (isLinking) this.link(id, packet, group.sign * direction, scale);
      else this.authorise(group, packet, group.sign * direction * scale);
    }
  }

  /** @param {Group} group @param {Field[]} packet @param {number} step signed metres for each unit */
  authorise(group, packet, step) {
    const sections = packet.filter(field => ["L_SECTION", "L_ENDSECTION"].includes(field[3]));
    const end = group.at + step * sections.reduce((sum, field) => sum + Number(field[4]), 0);
    this.authorities.set(`${group.name} ${end}`, { group, end });
  }

  /** @param {number} id @param {Field[]} packet @param {number} sign of the way ahead @param {number} scale */
  link(id, packet, sign, scale) {
    let { stretch, at } = this.groups.get(id);
    let [country, number] = [Math.floor(id / GROUPS_IN_COUNTRY), 0];
    for (const [, , , name, text] of packet) {
      const value = Number(text);
      if (name === "D_LINK") at += sign * value * scale;
      if (name === "NID_C") country = value;
      if (name === "NID_BG") number = value;
      if (name !== "Q_LINKORIENTATION") continue;
      // After a group for repositioning, the distances are only upper limits.
      if (number === UNKNOWN.linkedGroup) return;
      this.add(country * GROUPS_IN_COUNTRY + number, stretch, at, sign * SIGNS[value]);
    }
  }
}
