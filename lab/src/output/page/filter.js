// The controls that choose which rows are shown.

/** @typedef {(row: Row) => boolean} Test */

/** @type {Record<string, (a: number, b: number) => boolean>} */
const COMPARISONS = {
  "=": (a, b) => a === b, "!=": (a, b) => a !== b,
  "<": (a, b) => a < b, "<=": (a, b) => a <= b,
  ">": (a, b) => a > b, ">=": (a, b) => a >= b,
};
const WITH_FINDINGS = "with findings";

/** @param {(field: Field) => boolean} test @returns {Test} rows share most fields, so each is tested once */
function anyField(test) {
  const known = new Map();
  return row => row.fields.some(field => entryOf(known, field, () => test(field)));
}

/** @param {string} text @returns {Test} whether it is anywhere in a row, open or not, in any letter case */
function searchFor(text) {
  const wanted = text.toLowerCase();
  const has = (/** @type {?string} */ part) => Boolean(part?.toLowerCase().includes(wanted));
  const inFields = anyField(([, , , name, value, meaning]) => has(`${name} ${value} ${meaning}`));
  return row => has(row.label) || has(row.train) || has(row.trackside) || row.findings.some(has)
    || inFields(row) || has(row.hex) || has(row.error) || row.layers.some(has);
}

/** @param {string} text such as "1,200 m" @returns {?{amount: number, unit: string}} in metres, if it is a distance */
function quantity(text) {
  const [, number, unit] = /^(-?\d[\d,]*(?:\.\d+)?)\s*([^\d\s:]\S*)?$/.exec(text.toLowerCase()) ?? [];
  if (!number) return null;
  const amount = Number(number.replaceAll(",", ""));
  return unit === "km" ? { amount: amount * 1000, unit: "m" } : { amount, unit: unit ?? "" };
}

/**
 * A bare number is compared with the raw value, a number with a unit with the meaning, and other text is looked for
 * in the meaning.
 * @param {string} text such as "V_TRAIN>80km/h"
 * @returns {?Test} none if the text is no condition
 */
function condition(text) {
  const [, variable, sign, operand] = /^(\w+)\s*(?:(!=|<=|>=|=|<|>)\s*([^=<>\s].*))?$/.exec(text) ?? [];
  if (!variable) return null;
  const wanted = sign && quantity(operand);
  if (sign && !wanted && !sign.match(/^!?=$/)) return null;
  return anyField(([, , , name, value, meaning]) => {
    if (name !== variable.toUpperCase()) return false;
    if (!sign) return true;
    if (!wanted) {
      const [whole, part] = [meaning.toLowerCase(), operand.toLowerCase()];
      // 353:1 must not find 353:10.
      return (/^\d/.test(part) ? whole === part : whole.includes(part)) === (sign === "=");
    }
    const seen = quantity(wanted.unit ? meaning : value);
    return seen?.unit === wanted.unit && COMPARISONS[sign](seen.amount, wanted.amount);
  });
}

/** @param {string} name @param {string} type @param {string} [placeholder] @returns {HTMLInputElement} */
function inputBox(name, type, placeholder = "") {
  return Object.assign(document.createElement("input"), { name, type, placeholder, autocomplete: "off" });
}

/** Adds the options that are new, and leaves the others alone, since the list may be open.
 * @param {HTMLSelectElement} select @param {Map<string, string>} options the text for each value */
function offer(select, options) {
  const present = new Set(Array.from(select.options, option => option.value));
  const added = [...options].filter(([value]) => !present.has(value));
  added.sort(([a], [b]) => (parseInt(a) || 0) - (parseInt(b) || 0));
  for (const [value, text] of added) select.append(new Option(text, value));
}

class Filter {
  /** @param {() => void} onChange */
  constructor(onChange) {
    const choice = (/** @type {string} */ name) => Object.assign(document.createElement("select"), { name });
    this.search = inputBox("search", "search", "any text");
    this.field = inputBox("field", "search", "V_TRAIN>80km/h");
    this.train = choice("train");
    this.message = choice("message");
    this.train.append(new Option("all", ""));
    this.message.append(new Option("all", ""), new Option(WITH_FINDINGS));
    this.search.oninput = this.field.oninput = this.train.onchange = this.message.onchange = onChange;
    this.labels = [make("label", "Search ", this.search), make("label", "Field ", this.field),
      make("label", "Train ", this.train), make("label", "Message ", this.message)];
    /** Why the field's condition is not applied. */
    this.problem = "";
  }

  /** Offers the trains and messages of these rows. @param {Row[]} rows */
  learn(rows) {
    const [trains, kinds] = [new Map(), new Map()];
    for (const row of rows) {
      trains.set(row.train, row.train);
      if (row.arrow) entryOf(kinds, kindOf(row), () => `${kindOf(row)} ${row.fields[0]?.[5] ?? ""}`.trim());
    }
    offer(this.train, trains);
    offer(this.message, kinds);
  }

  clear() {
    this.search.value = this.field.value = this.train.value = this.message.value = "";
  }

  /** @param {Row[]} rows @returns {Row[]} */
  apply(rows) {
    const [search, field] = [this.search.value.trim(), this.field.value.trim()];
    const [train, kind] = [this.train.value, this.message.value];
    const byField = field && condition(field);
    this.problem = byField === null ? "Write a field's condition like M_MODE=6, M_MODE=Trip or V_TRAIN>80km/h." : "";
    /** @type {Test[]} */
    const tests = [
      train && (row => row.train === train),
      kind && (row => kind === WITH_FINDINGS ? row.findings.length > 0 : kindOf(row) === kind),
      byField,
      search && searchFor(search),
    ].filter(Boolean);
    return tests.length ? rows.filter(row => tests.every(test => test(row))) : rows;
  }
}
