// The live page: it asks the program for news, and hands them to its parts.

/** The page keeps this many rows of the chart, sessions and notes. */
const LIVE_ROWS = 1000;
const LIVE_SESSIONS = 200;
const LIVE_NOTES = 50;
/** Milliseconds between two looks. The trains in diagram.css glide for about as long. */
const LIVE_PAUSE = 500;
/** A crowd fills the whole chart at each look, which is work for both sides. */
const CROWDED_PAUSE = 2000;

/** @typedef {{time: number, end: string, text: string}} Note */

class LivePage {
  /** @param {Line} line */
  constructor(line) {
    this.line = line;
    /** @type {{ends: End[], crowded: boolean}} */
    this.view = { ends: [], crowded: false };
    /** @type {{count: number, dropped: number, trains: Session[]}} */
    this.sessions = { count: 0, dropped: 0, trains: [] };
    /** The number of the next event, and what the events so far have brought. */
    this.past = { next: 0, rows: /** @type {Row[]} */ ([]), notes: /** @type {Note[]} */ ([]) };
    /** @type {?string} the train that the reader has chosen */
    this.chosen = null;

    this.box = new CommandBox(() => this.refresh());
    this.trainPanel = new TrainPanel(this.box, engine => this.choose(engine));
    this.trackPanel = new TrackPanel(this.box);
    this.diagram = new Diagram(line, {
      signal: id => this.toggleSignal(id),
      train: engine => {
        this.choose(engine);
        this.trainPanel.controls.element.querySelector("button")?.focus();
      },
      restriction: () => this.trackPanel.reveal(),
    });
    this.chart = new Chart([], { live: true });
    this.tabs = new Part("nav.tabs");
    this.table = new Part("div.scroll.sessions");
    this.notes = new Part("div.scroll.notes");
    this.state = make("span.state.dim");
    this.hint = make("p.hint.dim");
    this.crowd = make("p.hint.dim", "There are too many trains to follow without holding them up. Places and signals are as last asked for. ",
      button("Ask again", () => this.refresh()));
    this.crowd.hidden = true;
  }

  mount() {
    const side = make("aside", this.trainPanel.element, this.trackPanel.element,
      Object.assign(drawer("Notes", this.notes.element), { open: true }), drawer("Sessions", this.table.element));
    document.body.classList.add("live");
    document.body.append(make("header", document.querySelector("h1"), this.tabs.element, this.state), this.diagram.element,
      this.hint, this.crowd, make("main", side, make("div.talk", this.chart.element)), this.box.element);
    for (const event of ["hashchange", "resize"]) addEventListener(event, () => this.draw());
  }

  /** @returns {End[]} the end that the address names, or else all */
  shownEnds() {
    const named = this.view.ends.filter(end => location.hash === `#end-${end.number}`);
    return named.length ? named : this.view.ends;
  }

  /** @returns {boolean} whether there are trains that the page does not list */
  isCrowded() {
    return this.sessions.count > LIVE_SESSIONS;
  }

  /** @param {string} engine */
  choose(engine) {
    this.chosen = engine;
    this.draw();
    this.diagram.reveal(engine);
  }

  /** @param {string} id */
  toggleSignal(id) {
    const aspect = pictureOf(this.shownEnds(), []).aspects.get(id);
    if (aspect) this.box.send(offering(this.view.ends, "signal"), `signal ${id} ${aspect === "stop" ? "proceed" : "stop"}`);
  }

  drawTabs() {
    const { ends } = this.view;
    const shown = this.shownEnds();
    const links = [["Whole line", "#"], ...ends.map(end => [end.name, `#end-${end.number}`])];
    this.tabs.show(ends.map(end => end.name), () => ends.length < 2 ? [] : links.map(([name, href]) => Object.assign(make("a", name), { href })));
    const current = shown === ends ? 0 : shown[0].number + 1;
    [...this.tabs.element.children].forEach((link, index) => { link.ariaCurrent = index === current ? "page" : null; });
  }

  drawLists() {
    const { count, dropped, trains } = this.sessions;
    const cells = trains.map(each => [each.peer, each.state, each.connected ? "up" : "lost", each.system_version ?? "",
      String(each.messages), String(each.findings), String(each.last_message ?? ""), each.local]);
    this.table.show(cells, () => [table(["Peer", "Session", "Connection", "Version", "Messages", "Findings", "Last message", "With"], cells)]);
    const { notes } = this.past;
    this.notes.show(notes, () => notes.map(({ time, end, text }) =>
      make("div", make("span.dim", `${new Date(time * 1000).toLocaleTimeString("en-GB")} ${end} `), text)).reverse());
    setText(this.state, counted(count, "session") + (count > cells.length ? `, of which the first ${cells.length} are listed` : "")
      + (dropped ? `; ${dropped} events were dropped` : ""));
  }

  draw() {
    const picture = pictureOf(this.shownEnds(), this.sessions.trains);
    const { ends, trains } = picture;
    const isCab = ends.length === 1 && ends[0].role === "train";
    const isListed = trains.some(train => train.engine === this.chosen);
    if (this.chosen === null || !(isListed || this.isCrowded())) this.chosen = trains[0]?.engine ?? null;
    const { chosen } = this;
    this.diagram.update(picture, chosen);
    this.trainPanel.update(picture, chosen, this.isCrowded());
    // Every RBC must know of a restriction, whichever of them is shown.
    this.trackPanel.update({ ...picture, ends: isCab ? [] : this.view.ends }, this.line.balises.length > 0);
    this.box.update(ends);
    this.crowd.hidden = !this.view.crowded;
    const lacksLine = !this.diagram.places.length && ends.some(end => end.role === "rbc" || end.role === "train");
    setText(this.hint, lacksLine ? "Start the program with --line FILE to see balises and signals here." : "");
    this.drawTabs();
    this.drawLists();
  }

  /** @param {string} path */
  async loadView(path) {
    const { ends, crowded } = await api(path);
    this.view = { ends: ends.map((/** @type {End} */ end, /** @type {number} */ number) => ({ ...end, number })), crowded };
  }

  /** Asks the ends at once, even in a crowd. A failure is left to the next look to tell. */
  refresh() {
    this.loadView("view?fresh=1").then(() => this.draw(), () => {});
  }

  async look() {
    const [news, sessions] = await Promise.all([api(`chart?since=${this.past.next}`), api(`trains?limit=${LIVE_SESSIONS}`), this.loadView("view")]);
    // The numbers have started again, so this is another run, which may have another line.
    if (news.next < this.past.next) location.reload();
    this.sessions = sessions;
    this.past = { next: news.next, rows: [...this.past.rows, ...news.rows].slice(-LIVE_ROWS), notes: [...this.past.notes, ...news.notes].slice(-LIVE_NOTES) };
    if (news.rows.length) this.chart.update(this.past.rows);
  }

  async keepLooking() {
    const answers = await this.look().then(() => true, () => false);
    setTimeout(() => this.keepLooking(), this.isCrowded() ? CROWDED_PAUSE : LIVE_PAUSE);
    document.body.classList.toggle("silent-program", !answers);
    if (answers) this.draw();
    else setText(this.state, "The program does not answer.");
  }
}

/** @param {{line: Line}} data */
function live({ line }) {
  const page = new LivePage(line);
  page.mount();
  page.keepLooking();
}
