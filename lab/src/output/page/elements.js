// What every script of a page may use.

/**
 * The only way in which this page makes HTML elements, so that data is always text.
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

/** @param {string[]} heads @param {(Node|string)[][]} rows @returns {HTMLElement} */
function table(heads, rows) {
  /** @param {string} tag @param {(Node|string)[]} cells */
  const line = (tag, cells) => make("tr", ...cells.map(cell => make(tag, cell)));
  return make("table", line("th", heads), ...rows.map(cells => line("td", cells)));
}

/** @param {number} count @param {string} noun @returns {string} */
function counted(count, noun) {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

/** @param {number} least @returns {number} the next 1, 2 or 5 times a power of ten */
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find(factor => factor * power >= least);
}
