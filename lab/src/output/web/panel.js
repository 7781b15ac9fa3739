// The controls beside the chart. Each is shown only if an end has its command.

/** The buttons of the cab, and their commands. */
const CAB_BUTTONS = [["Drive automatically", "drive auto"], ["Halt", "speed 0"], ["Acknowledge", "acknowledge"],
  ["Ask for authority", "request-authority"], ["Override", "override"], ["Shunt", "shunt"], ["Change cab", "change-cab"],
  ["Start mission", "start-mission"], ["End mission", "end-mission"], ["Drop radio", "drop"]];
const USUAL_VERSION = "2.1";

/** @param {Restriction} restriction @returns {string} */
function describeRestriction({ id, from, to, kmh }) {
  return `${id}: ${kmh} km/h from ${from} to ${to} m`;
}

/** @param {any} status of a train @returns {string} what its driver should know */
function describeCab(status) {
  return [status.level && `level ${status.level}`, `mission: ${status.mission}`, `driving: ${status.drive}`,
    status.supervising && `RBC ${status.supervising}`, status.override && "override is active", status.radio_hole && "in a radio hole",
    status.awaits_acknowledgement && `please acknowledge ${status.proposed_mode ?? ""}`].filter(Boolean).join(", ");
}

/** The trains, and the controls of the one that is chosen. */
class TrainPanel {
  /** @param {CommandBox} box @param {(engine: string) => void} choose */
  constructor(box, choose) {
    this.box = box;
    this.choose = choose;
    /** @type {Train|undefined} */
    this.train = undefined;
    this.cards = new Part("div.cards");
    this.controls = new Part("div.train-controls");
    this.cabState = make("p.cab-state.dim");
    this.finder = smallForm("Choose", [{ label: "Any train", type: "number", min: "0" }], choose);
    this.finder.hidden = true;
    this.element = make("section", this.cards.element, this.finder, this.controls.element);
  }

  /** @param {string} engine @returns {HTMLElement} */
  card(engine) {
    const card = button("", () => this.choose(engine));
    card.append(make("b", engine), make("span.motion"), make("span.situation"));
    return card;
  }

  /** @param {"track"|"train"} direction @param {(text: string) => Promise<?Error>} send @returns {HTMLElement} */
  messageDrawer(direction, send) {
    const element = drawer(direction === "track" ? "Send any message to the train" : "Send any message from the train");
    const sendOrThrow = async (/** @type {string} */ text) => {
      const failure = await send(text);
      if (failure) throw failure;
    };
    const build = () => element.append(messageForm(direction, () => this.train?.version ?? USUAL_VERSION, sendOrThrow));
    element.addEventListener("toggle", build, { once: true });
    return element;
  }

  /** @param {string} engine @param {string[]} commands @returns {(Node|string)[]} */
  orders(engine, commands) {
    // The end is looked up at the click, since a handover changes it.
    const order = (/** @type {string} */ command) => this.box.send([this.train?.trackside], command);
    const revoke = () => this.box.send([this.train?.stopper ?? this.train?.trackside], `revoke ${engine}`);
    const offered = (/** @type {Record<string, HTMLElement>} */ controls) =>
      Object.entries(controls).filter(([command]) => commands.includes(command)).map(([command, control]) => {
        control.dataset.command = command;
        return control;
      });
    const fault = smallForm("Add", [{ label: "Fault", placeholder: "such as mac times=1" }],
      rule => order(`fault ${rule} train=${engine}`));
    fault.append(button("Clear all", () => this.box.send(offering(this.box.ends, "fault"), "fault clear")));
    return [make("h2", `Orders to train ${engine}`),
      make("div.buttons", ...offered({
        stop: button("Emergency stop", () => order(`stop ${engine}`)),
        revoke: button("Revoke", revoke),
        drop: button("Drop radio", () => order(`drop ${engine}`)),
        terminate: button("End session", () => order(`terminate ${engine}`)),
      })),
      ...offered({
        text: smallForm("Send", [{ label: "Text", placeholder: "for the driver", maxLength: 255 }], text => order(`text ${engine} ${text}`)),
        fault,
        send: this.messageDrawer("track", text => order(`send ${engine} ${text}`)),
      })];
  }

  /** @param {string} engine @param {boolean} open @returns {HTMLElement} */
  cab(engine, open) {
    const act = (/** @type {string} */ command) => this.box.send([this.train?.cab], command);
    const buttons = CAB_BUTTONS.map(([text, command]) => Object.assign(button(text, () => act(command)), { value: command }));
    return Object.assign(drawer(`Driver of train ${engine}`, this.cabState, make("div.buttons.cab", ...buttons),
      smallForm("Set", [{ label: "Speed", type: "number", min: "0", placeholder: "km/h" }], kmh => act(`speed ${kmh}`)),
      this.messageDrawer("train", text => act(`send ${text}`))), { open, id: "driver" });
  }

  /** @param {Picture} picture @param {?string} chosen @param {boolean} isCrowded whether some trains are not listed */
  update({ trains, ends }, chosen, isCrowded) {
    const engines = trains.map(train => train.engine);
    this.cards.show(engines, () => engines.length ? engines.map(engine => this.card(engine)) : [make("p.dim", "No train has called yet.")]);
    trains.forEach((train, index) => {
      const card = this.cards.element.children[index];
      card.className = `card ${conditionOf(train)}`;
      card.ariaPressed = String(train.engine === chosen);
      setText(card.children[1], motionOf(train));
      setText(card.children[2], situationOf(train));
    });
    this.finder.hidden = !isCrowded;
    this.train = chosen === null ? undefined : trains.find(train => train.engine === chosen) ?? { engine: chosen };
    const trackside = ends.find(end => end.role !== "train");
    if (this.train) this.train.trackside ??= trackside;
    const cab = this.train?.cab;
    this.controls.show([chosen, trackside?.commands, Boolean(cab)], () => chosen === null ? []
      : [...(trackside ? this.orders(chosen, trackside.commands) : []), cab ? this.cab(chosen, !trackside) : ""]);
    if (!cab) return;
    setText(this.cabState, describeCab(cab.status));
    this.cabState.classList.toggle("bad", cab.status.awaits_acknowledgement);
  }
}

/** The restrictions in force, and the track that is held by trains without a session. */
class TrackPanel {
  /** @param {CommandBox} box */
  constructor(box) {
    /** @type {End[]} */
    this.rbcs = [];
    this.tell = (/** @type {string} */ command) => box.send(this.rbcs, command);
    this.clear = (/** @type {string} */ engine) => box.send(this.rbcs.filter(rbc =>
      rbc.status.occupants.some((/** @type {{train: string}} */ held) => held.train === engine)), `clear ${engine}`);
    this.list = new Part();
    const metres = { type: "number", min: "0", placeholder: "m" };
    const form = smallForm("Add", [{ label: "Name", pattern: "\\S+", title: "One word" }, { label: "From", ...metres }, { label: "To", ...metres },
      { label: "km/h", type: "number", min: "5", max: "600", step: "5" }], (...values) => this.tell(`restrict ${values.join(" ")}`));
    form.classList.add("stacked");
    this.element = Object.assign(drawer("Speed restrictions", this.list.element, form), { id: "restrictions", open: true });
  }

  reveal() {
    this.element.open = true;
    this.element.querySelector("button")?.focus();
  }

  /** @param {Picture} picture @param {boolean} hasLine */
  update({ ends, restrictions, abandoned }, hasLine) {
    this.rbcs = offering(ends, "restrict");
    this.element.hidden = !hasLine || !this.rbcs.length;
    const engines = [...new Set(abandoned.map(held => held.train))];
    this.list.show([restrictions, engines], () => [
      ...restrictions.map(each => make("div.entry", describeRestriction(each), button("Lift", () => this.tell(`lift ${each.id}`)))),
      ...engines.map(engine => make("div.entry", `Train ${engine} has gone, and holds track`, button("Clear", () => this.clear(engine))))]);
  }
}
