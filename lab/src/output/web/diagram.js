// The drawing of the line. Signals and trains are kept between updates, so that they keep the focus and glide.

/** The height of each row of the drawing, in pixels. */
const ROW = { areas: 15, labels: [40, 58], lamp: 77, track: 110, balises: 133, restrictions: 143, speeds: 175, axis: 186, end: 206 };
const SIDE_MARGIN = 52;
const LEAST_WIDTH = 680;
const MOST_ZOOM = 64;
/** About the width of a character of a label. */
const LETTER = 6.6;
/** A train that moves by more pixels than this has been put there. */
const LONGEST_GLIDE = 150;

/**
 * @param {string} name a tag and its classes
 * @param {Record<string, string|number>} attributes
 * @param {...(Node|string)} children
 * @returns {SVGElement}
 */
function shape(name, attributes = {}, ...children) {
  const [tag, ...classes] = name.split(".");
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  element.classList.add(...classes);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, String(value));
  element.append(...children);
  return element;
}

/** Makes a shape work like a button. @param {SVGElement} element @param {() => void} action */
function pressable(element, action) {
  element.setAttribute("role", "button");
  element.setAttribute("tabindex", "0");
  element.onclick = action;
  element.onkeydown = event => {
    if (event.key !== "Enter" && event.key !== " ") return;
    event.preventDefault();
    action();
  };
}

/** @returns {(left: number, text: string) => boolean} says whether a label fits after those before it, and takes the room */
function labelRow() {
  let taken = -Infinity;
  return (left, text) => {
    if (left < taken) return false;
    taken = left + text.length * LETTER + 8;
    return true;
  };
}

class Diagram {
  /**
   * @param {Line} line
   * @param {{signal: (id: string) => void, train: (engine: string) => void, restriction: () => void}} onPress
   */
  constructor(line, onPress) {
    this.line = line;
    this.onPress = onPress;
    this.zoom = 1;
    const stretches = [...line.holes, ...line.onSight];
    /** Every place that the line file names. */
    this.places = [...[...line.balises, ...line.signals, ...line.borders].map(each => each.at),
      ...[...stretches, ...line.speeds, ...line.gradients, ...line.levels].map(each => each.from), ...stretches.map(each => each.to)];
    this.span = { from: this.places.reduce((one, other) => Math.min(one, other), this.places[0] ?? 0), to: 0 };
    this.span.to = this.places.reduce((one, other) => Math.max(one, other), this.span.from + 500);
    this.width = 0;
    /** What the layers that seldom change were last drawn from. */
    this.drawn = { ground: "", works: "" };
    this.layers = { ground: shape("g", { "aria-hidden": "true" }), works: shape("g"), authorities: shape("g"), signals: shape("g"), trains: shape("g") };
    this.signals = line.signals.map(({ id }) => this.layers.signals.appendChild(this.signal(id)));
    /** @type {Map<string, {body: SVGElement, authority: SVGElement, x: number}>} */
    this.trains = new Map();
    this.svg = shape("svg", { height: ROW.end, role: "group", "aria-label": "The line" }, ...Object.values(this.layers));
    this.window = make("div.line-window", this.svg);
    this.element = make("section.diagram", this.window, this.legend());
  }

  /** @returns {HTMLElement} */
  legend() {
    const keys = [["authority", "authority"], ["balise", "balise group"], ["restriction", "restriction"],
      ...(this.line.holes.length ? [["hole", "radio hole"]] : []), ...(this.line.onSight.length ? [["sight", "on sight"]] : [])];
    const zoom = (/** @type {string} */ text, /** @type {number} */ factor) => button(text, () => {
      const middle = (this.window.scrollLeft + this.window.clientWidth / 2) / this.width;
      this.zoom = Math.min(Math.max(this.zoom * factor, 1), MOST_ZOOM);
      if (this.last) this.update(...this.last);
      this.window.scrollLeft = middle * this.width - this.window.clientWidth / 2;
    });
    return make("div.legend", ...keys.map(([kind, text]) => make(`span.key.key-${kind}`, text)),
      make("span.zoom", zoom("Zoom out", 0.5), zoom("Zoom in", 2)));
  }

  /** @param {number} place @returns {number} */
  x(place) {
    return SIDE_MARGIN + ((place - this.span.from) / (this.span.to - this.span.from)) * (this.width - 2 * SIDE_MARGIN);
  }

  /** @param {string} name @param {Stretch} stretch @param {number} y @param {number} height @returns {SVGElement} */
  band(name, { from, to }, y, height) {
    return shape(`rect.${name}`, { x: this.x(from), y, width: Math.max(this.x(to) - this.x(from), 2), height, rx: 3 });
  }

  /** @param {[number, string][]} labels places and texts @param {number} y @param {boolean} [centred] @returns {SVGElement[]} */
  labels(labels, y, centred = false) {
    const fits = labelRow();
    return labels.sort((one, other) => one[0] - other[0])
      .map(([place, text]) => ({ x: this.x(place) + (centred ? (-text.length * LETTER) / 2 : 5), text }))
      .filter(({ x, text }) => fits(x, text)).map(({ x, text }) => shape("text", { x, y }, text));
  }

  /** @param {string} name @param {number[]} places @param {number} top @param {number} bottom @returns {SVGElement} */
  marks(name, places, top, bottom) {
    return shape(`path.${name}`, { d: places.map(place => `M${this.x(place)} ${top}V${bottom}`).join("") });
  }

  /** @returns {SVGElement[]} the RBCs' areas and the levels */
  areas() {
    const { borders, levels } = this.line;
    /** @type {Map<number, string[]>} */
    const names = new Map();
    const name = (/** @type {number} */ place, /** @type {string} */ text) => names.set(place, [...names.get(place) ?? [], text]);
    if (borders.length && borders[0].at > this.span.from) name(this.span.from, `RBC ${borders[0].from}`);
    for (const border of borders) name(border.at, `RBC ${border.to}`);
    if (!levels.length || levels[0].from > this.span.from) name(this.span.from, "Level 2");
    for (const level of levels) name(level.from, `Level ${level.value}`);
    return [this.marks("border", borders.map(border => border.at), 4, ROW.axis),
      this.marks("border.level", levels.map(level => level.from), 4, ROW.axis),
      shape("g.areas", {}, ...this.labels([...names].map(([place, texts]) => [place, texts.join(" \u00b7 ")]), ROW.areas))];
  }

  /** @returns {SVGElement[]} the scale, with the line's speeds and gradients above it */
  scale() {
    const { from, to } = this.span;
    const step = roundStep(Math.max(((to - from) * 70) / this.width, 1));
    const ticks = [];
    for (let place = Math.ceil(from / step) * step; place <= to; place += step) ticks.push(place);
    /** @type {[number, string][]} */
    const profile = [];
    for (const { from, value } of this.line.speeds) profile.push([from, `${value} km/h`]);
    for (const { from, value } of this.line.gradients) profile.push([from, `${Number(value) > 0 ? "+" : ""}${value} \u2030`]);
    return [shape("path.tick", { d: `M0 ${ROW.axis}H${this.width}` }), this.marks("tick", ticks, ROW.axis, ROW.axis + 5),
      ...this.labels(ticks.map(place => [place, step < 1000 ? `${place} m` : `${place / 1000} km`]), ROW.axis + 16, true),
      this.marks("tick", profile.map(each => each[0]), ROW.speeds - 10, ROW.axis), ...this.labels(profile, ROW.speeds)];
  }

  drawGround() {
    const { balises, holes, onSight, signals } = this.line;
    const track = `M0 ${ROW.track}H${this.width}`;
    this.layers.ground.replaceChildren(
      ...holes.map(hole => this.band("hole", hole, ROW.lamp - 10, ROW.track - ROW.lamp + 20)),
      ...onSight.map(area => this.band("sight", area, ROW.lamp - 10, ROW.track - ROW.lamp + 20)),
      ...this.areas(), ...this.scale(), shape("path.sleepers", { d: track }), shape("path.rail", { d: track }),
      shape("path.balise", { d: balises.map(({ at }) => `M${this.x(at)} ${ROW.track + 4}l5 8h-10z`).join("") }),
      ...this.labels(balises.map(({ id, at }) => [at, id]), ROW.balises + 1, true));
    signals.forEach(({ at }, index) => this.signals[index].setAttribute("transform", `translate(${this.x(at)})`));
  }

  /** @param {Picture} picture */
  drawWorks({ restrictions, abandoned }) {
    const held = abandoned.map(each => shape("g", {}, shape("title", {}, `Train ${each.train} has no session, and holds this track`),
      this.band("held", each, ROW.track - 4, 8)));
    const limits = restrictions.map(each => {
      const fitsName = this.x(each.to) - this.x(each.from) > (each.id.length + 5) * LETTER;
      const element = shape("g.restriction", {}, shape("title", {}, describeRestriction(each)), this.band("limit", each, ROW.restrictions, 17),
        shape("text", { x: this.x((each.from + each.to) / 2), y: ROW.restrictions + 13 }, `${fitsName ? each.id : ""} ${each.kmh}`));
      pressable(element, this.onPress.restriction);
      return element;
    });
    this.layers.works.replaceChildren(...held, ...limits);
  }

  /** @param {string} id @returns {SVGElement} */
  signal(id) {
    const element = shape("g.signal", { "data-signal": id }, shape("title"),
      shape("rect.target", { x: -16, y: ROW.lamp - 16, width: 44, height: 44, rx: 6 }),
      shape("path.mast", { d: `M0 ${ROW.lamp}V${ROW.track}` }), shape("circle.lamp", { cy: ROW.lamp, r: 9 }),
      // The bar tells the aspect to those who cannot tell the colours apart.
      shape("path.bar", { d: `M-5 ${ROW.lamp}h10` }), shape("text", { x: 13, y: ROW.lamp + 4 }, id));
    pressable(element, () => this.onPress.signal(id));
    return element;
  }

  /** @param {Picture} picture */
  drawSignals({ aspects }) {
    this.line.signals.forEach(({ id }, index) => {
      const [element, aspect] = [this.signals[index], aspects.get(id)];
      element.dataset.aspect = aspect ?? "unknown";
      element.setAttribute("aria-disabled", String(!aspect));
      element.setAttribute("tabindex", aspect ? "0" : "-1");
      setText(element.firstChild, aspect ? `Signal ${id} shows ${aspect}. Press to change it.` : `Signal ${id}. Only an RBC knows its aspect.`);
    });
  }

  /** @param {string} engine @returns {{body: SVGElement, authority: SVGElement, x: number}} */
  addTrain(engine) {
    const top = ROW.track - 19;
    const body = shape("g.train", { "data-train": engine }, shape("title"), shape("path.leader"), shape("text"),
      shape("g.car", {}, shape("rect.target", { x: -46, y: top - 8, width: 52, height: 32, rx: 6 }),
        shape("path.hull", { d: `M-40 ${top}h26q9 1 14 11q0 4-4 4h-36q-2 0-2-2v-11q0-2 2-2z` }),
        shape("path.panes", { d: `M-38 ${top + 3}h6v4h-6zm9 0h6v4h-6zm9 0h6q4 1 6 4h-12z` })));
    pressable(body, () => this.onPress.train(engine));
    const authority = shape("g.authority", { "data-train": engine }, shape("rect", { y: ROW.track - 3, width: 1, height: 6 }),
      shape("path", { d: `M0 ${ROW.track - 11}v22` }));
    const drawn = { body: this.layers.trains.appendChild(body), authority: this.layers.authorities.appendChild(authority), x: NaN };
    this.trains.set(engine, drawn);
    return drawn;
  }

  /** @param {SVGElement} element @param {number} x the front @param {?number} [end] the place at which the authority ends */
  drawAuthority(element, x, end) {
    element.style.display = typeof end === "number" ? "" : "none";
    if (typeof end !== "number") return;
    const [bar, mark] = /** @type {SVGElement[]} */ ([...element.children]);
    element.dataset.end = String(end);
    bar.style.transform = `translateX(${x}px) scaleX(${this.x(end) - x})`;
    mark.style.transform = `translateX(${this.x(end)}px)`;
  }

  /** @param {Train[]} trains those with a place @param {?string} chosen */
  drawTrains(trains, chosen) {
    for (const [engine, { body, authority }] of this.trains) {
      if (trains.some(train => train.engine === engine)) continue;
      body.remove();
      authority.remove();
      this.trains.delete(engine);
    }
    const rows = ROW.labels.map(labelRow);
    for (const train of [...trains].sort((one, other) => one.place - other.place)) {
      const drawn = this.trains.get(train.engine) ?? this.addTrain(train.engine);
      const [title, leader, label, car] = drawn.body.children;
      const [x, text] = [this.x(train.place), `${train.engine} \u00b7 ${motionOf(train)}`];
      const jumps = !(Math.abs(x - drawn.x) < LONGEST_GLIDE);
      drawn.x = x;
      drawn.body.setAttribute("class", `train ${conditionOf(train)}${jumps ? " jumps" : ""}`);
      drawn.body.setAttribute("aria-pressed", String(train.engine === chosen));
      drawn.body.style.transform = `translateX(${x}px)`;
      car.setAttribute("transform", train.falling ? "scale(-1 1)" : "");
      setText(title, `Train ${text}, ${situationOf(train)}`);
      const [middle, room] = [train.falling ? 24 : -24, text.length * LETTER];
      const left = Math.max(4, Math.min(x + middle - room / 2, this.width - room - 10));
      const y = ROW.labels[rows.findIndex(fits => fits(left, text))];
      setText(label, y ? text : "");
      label.setAttribute("transform", `translate(${left - x} ${y ?? 0})`);
      leader.setAttribute("d", y ? `M${middle} ${y + 4}V${ROW.track - 20}` : "");
      drawn.authority.classList.toggle("jumps", jumps);
      this.drawAuthority(drawn.authority, x, train.authorityEnd);
    }
  }

  /** Scrolls to a train that is out of sight. @param {string} engine */
  reveal(engine) {
    const x = this.trains.get(engine)?.x ?? NaN;
    const { scrollLeft, clientWidth } = this.window;
    if (x < scrollLeft || x > scrollLeft + clientWidth) this.window.scrollLeft = x - clientWidth / 2;
  }

  /** Widens the drawing by steps, when something lies outside it. @param {number} place */
  include(place) {
    const step = roundStep(Math.max((this.span.to - this.span.from) / 4, 1));
    if (place > this.span.to) this.span.to = Math.ceil(place / step) * step;
    if (place < this.span.from) this.span.from = Math.floor(place / step) * step;
  }

  /** @param {Picture} picture @param {?string} chosen the train whose controls are shown */
  update(picture, chosen) {
    /** @type {[Picture, ?string]} */
    this.last = [picture, chosen];
    const trains = picture.trains.filter(train => typeof train.place === "number");
    this.element.hidden = !this.places.length && !trains.length;
    if (this.element.hidden) return;
    for (const train of trains) this.include(train.place);
    // Past the last signal an authority may run off the drawing. Without one it gives the line its length.
    if (!this.signals.length) for (const train of trains) this.include(train.authorityEnd ?? train.place);
    for (const restriction of picture.restrictions) this.include(restriction.from);
    this.width = Math.max(this.window.clientWidth, LEAST_WIDTH) * this.zoom;
    this.svg.setAttribute("width", String(this.width));
    const ground = JSON.stringify([this.width, this.span]);
    const works = ground + JSON.stringify([picture.restrictions, picture.abandoned]);
    if (ground !== this.drawn.ground) this.drawGround();
    if (works !== this.drawn.works) this.drawWorks(picture);
    this.drawn = { ground, works };
    this.drawSignals(picture);
    this.drawTrains(trains, chosen);
  }
}
