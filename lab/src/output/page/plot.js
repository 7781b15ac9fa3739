// The plot of a train's speed and authorities over distance.

/** In the units of the drawing. */
const PLOT = { width: 1000, left: 70, right: 975, top: 20, axis: 170, bars: 230, barsRoom: 180, gap: 14 };
const MOST_LABELLED_BARS = 8;

/** @param {string} tag @param {Record<string, string|number>} attributes @param {...(Node|string)} children @returns {SVGElement} */
function shape(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children);
  return element;
}

/** @param {number} x @param {number} y @param {string} text @param {string} [anchor] @returns {SVGElement} */
function caption(x, y, text, anchor = "middle") {
  return shape("text", { x, y, "text-anchor": anchor }, text);
}

/** @param {number} metres @returns {string} */
function inMetres(metres) {
  return `${metres.toLocaleString("en", { maximumFractionDigits: 1 })} m`;
}

class Plot {
  /** Lays the stretches end to end, with a break between them. @param {Survey} survey */
  constructor(survey) {
    this.survey = survey;
    const { stretches, authorities, reports } = survey;
    const last = stretches.at(-1);
    for (const { group, end } of authorities.values()) {
      const reach = group.stretch === last ? end : group.at;
      group.stretch.from = Math.min(group.stretch.from, group.at, reach);
      group.stretch.to = Math.max(group.stretch.to, group.at, reach);
    }
    this.pitch = Math.min(22, PLOT.barsRoom / authorities.size);
    this.height = PLOT.bars + 10 + this.pitch * authorities.size;
    const room = PLOT.right - PLOT.left;
    this.gap = Math.min(PLOT.gap, room / 3 / stretches.length);
    const metres = stretches.reduce((sum, { from, to }) => sum + to - from, 0);
    this.scale = (room - this.gap * (stretches.length - 1)) / Math.max(metres, 10);
    /** @type {Map<Stretch, number>} */
    this.starts = new Map();
    let start = PLOT.left;
    for (const stretch of stretches) {
      this.starts.set(stretch, start);
      start = this.x(stretch, stretch.to) + this.gap;
    }
    const fastest = reports.reduce((most, { speed }) => Math.max(most, speed), 20);
    this.speedStep = roundStep(fastest / 5);
    this.topSpeed = Math.ceil(fastest / this.speedStep) * this.speedStep;
  }

  /** @param {Stretch} stretch @param {number} at @returns {number} */
  x(stretch, at) {
    return this.starts.get(stretch) + (at - stretch.from) * this.scale;
  }

  /** @param {number} speed @returns {number} */
  y(speed) {
    return PLOT.axis - ((PLOT.axis - PLOT.top) * speed) / this.topSpeed;
  }

  /** @param {[number, string][]} labels from left to right @param {number} y @returns {SVGElement[]} those that have room */
  spaced(labels, y) {
    let free = 0;
    return labels.filter(([x]) => x >= free && (free = x + 55)).map(([x, text]) => caption(x, y, text));
  }

  /** @returns {SVGElement[]} */
  axes() {
    const parts = [caption(PLOT.left - 8, PLOT.bars + 4, "Authority", "end")];
    for (let speed = 0; speed <= this.topSpeed; speed += this.speedStep) {
      parts.push(shape("path", { d: `M${PLOT.left} ${this.y(speed)}H${PLOT.right}` }),
        caption(PLOT.left - 8, this.y(speed) + 4, `${speed} km/h`, "end"));
    }
    const step = roundStep(80 / this.scale);
    const ticks = [];
    for (const [stretch, start] of this.starts) {
      for (let at = Math.ceil(stretch.from / step) * step + 0; at <= stretch.to; at += step) ticks.push([this.x(stretch, at), inMetres(at)]);
      const band = { class: "break", x: start - this.gap, y: PLOT.top, width: this.gap, height: this.height - PLOT.top };
      if (start > PLOT.left) parts.push(shape("rect", band, shape("title", {}, "The distance is not known")));
    }
    const groups = [...this.survey.groups.values()].filter(({ stretch, at }) => stretch.from <= at && at <= stretch.to)
      .map(({ stretch, at, name }) => [this.x(stretch, at), name]).sort(([a], [b]) => a - b);
    const triangles = groups.map(([x]) => `M${x} ${PLOT.axis + 20}l4 7h-8z`).join("");
    return [...parts, ...this.spaced(ticks, PLOT.axis + 15), shape("path", { class: "groups", d: triangles }),
      ...this.spaced(groups, PLOT.axis + 39)];
  }

  /** @returns {SVGElement[]} */
  speeds() {
    const { reports } = this.survey;
    const points = reports.map(({ stretch, at, speed }) => `${this.x(stretch, at).toFixed(1)} ${this.y(speed).toFixed(1)}`);
    return [shape("path", { class: "speed", d: points.map((point, index) => (reports[index].follows ? "L" : "M") + point).join("") }),
      shape("path", { class: "reports", d: [...new Set(points)].map(point => `M${point}h0`).join("") })];
  }

  /** @returns {SVGElement[]} */
  bars() {
    const all = [...this.survey.authorities.values()];
    return all.flatMap(({ group: { stretch, at, name }, end }, index) => {
      const y = PLOT.bars + 5 + index * this.pitch;
      const shown = Math.min(Math.max(end, stretch.from), stretch.to);
      const [from, to] = [this.x(stretch, at), this.x(stretch, shown)];
      const back = end < at ? 6 : -6;
      const tip = shown === end ? "m0 -4v8" : `m${back} -4l${-back} 4l${back} 4`;
      const text = `${inMetres(Math.abs(end - at))} from ${name}`;
      const bar = shape("path", { class: "authority", d: `M${from} ${y}H${to}${tip}` }, shape("title", {}, text));
      const label = caption(Math.min(from, to, PLOT.right - 130) + 2, y - 5, text, "start");
      return all.length > MOST_LABELLED_BARS ? [bar] : [bar, label];
    });
  }

  /** @returns {SVGElement} */
  draw() {
    const label = `${counted(this.survey.reports.length, "position report")}, up to ${this.topSpeed} km/h`;
    return shape("svg", { viewBox: `0 0 ${PLOT.width} ${this.height}`, role: "img", "aria-label": label },
      shape("g", {}, ...this.axes()), ...this.speeds(), shape("g", {}, ...this.bars()));
  }
}

/** @param {Row[]} rows those of one train @returns {HTMLElement} the plot, and what it assumes and leaves out */
function plotOf(rows) {
  const survey = new Survey(rows);
  const { stretches, leftOut } = survey;
  const notes = [
    stretches.length
      ? "A dot is a position report; the speed between two dots is not known. A triangle is a balise group. A bar is an "
        + "authority as it was sent, from its group to its end, the latest lowest. The train may have refused it, "
        + "or had it cut by an emergency stop."
      : "No message gives a position that can be drawn.",
    stretches.length > 1 && "At a grey band, no linking gives the distance to the next group. The plot assumes only that "
      + "the groups come in the order in which they were first named, and counts from 0 m again. An authority that "
      + "reaches beyond its stretch ends in an arrowhead.",
    leftOut.reports && `Left out for want of a known position, direction or speed: ${counted(leftOut.reports, "report")}.`,
    leftOut.authorities && `Authorities left out, since they do not run one way from a known group: ${leftOut.authorities}.`,
  ];
  return make("div", stretches.length ? make("div.plot", new Plot(survey).draw()) : "", make("p.dim", notes.filter(Boolean).join(" ")));
}
