// The rows as a file for a spreadsheet.

/** A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first.
 * @param {string} text @returns {string} */
function csvCell(text) {
  const harmless = /^\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|^[\t\r\n]/.test(text) ? `'${text}` : text;
  // Where the separator is a semicolon, a spreadsheet may start a cell after one, even within quotes.
  return `"${harmless.replace(/;(?=[\s"]*[=+\-@])/g, ";'").replaceAll('"', '""')}"`;
}

/** @param {Row} row @returns {string[]} */
function csvCells(row) {
  const fields = row.fields.map(([, , , name, value, meaning]) => `${name}=${value || meaning}`);
  const direction = row.step ? "" : row.up ? "train-to-track" : "track-to-train";
  return [new Date(row.time * 1000).toISOString(), row.train, row.trackside, direction,
    isMessage(row) ? kindOf(row) : "", row.label, row.findings.join(" | "), row.hex ?? "", fields.join(" ")];
}

/** @param {Row[]} rows */
function saveCsv(rows) {
  const line = (/** @type {string[]} */ cells) => `${cells.map(csvCell).join(",")}\r\n`;
  const heads = line(["time", "train", "trackside", "direction", "nid_message", "label", "findings", "hex", "fields"]);
  // Excel needs the byte order mark to read UTF-8.
  const file = new Blob(["\ufeff", heads, rows.map(row => line(csvCells(row))).join("")], { type: "text/csv" });
  const link = Object.assign(make("a"), { href: URL.createObjectURL(file), download: "dialogue.csv" });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
