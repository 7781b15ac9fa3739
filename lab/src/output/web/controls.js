// Buttons and small forms, and the box through which every command goes.

/** @param {string} path @param {RequestInit} [request] @returns {Promise<any>} */
async function api(path, request) {
  const answer = await (await fetch(`/api/${path}`, request)).json();
  if (answer.error) throw new Error(answer.error);
  return answer;
}

/** Leaves a text that has not changed alone, so that it can be selected. @param {Node} node @param {string} text */
function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

/** @param {string} text @param {() => void} action @returns {HTMLButtonElement} */
function button(text, action) {
  return Object.assign(document.createElement("button"), { type: "button", textContent: text, onclick: action });
}

/**
 * @typedef {{label: string} & Partial<HTMLInputElement>} Blank
 * @param {string} verb on the button
 * @param {Blank[]} blanks
 * @param {(...values: string[]) => void} action
 * @returns {HTMLElement}
 */
function smallForm(verb, blanks, action) {
  const inputs = blanks.map(({ label, ...more }) =>
    Object.assign(document.createElement("input"), { required: true, name: label, autocapitalize: "off" }, more));
  const form = make("form.small-form", ...inputs.map(input => make("label", make("span", input.name), input)), make("button", verb));
  form.onsubmit = event => {
    event.preventDefault();
    action(...inputs.map(input => input.value.trim()));
  };
  return form;
}

/** @param {string} title @param {...(Node|string)} children @returns {HTMLDetailsElement} */
function drawer(title, ...children) {
  return /** @type {HTMLDetailsElement} */ (make("details.drawer", make("summary", title), ...children));
}

/** Builds a part anew only when what it shows has changed, so that it keeps the focus and what was typed. */
class Part {
  constructor(name = "div") {
    this.element = make(name);
    this.key = "";
  }

  /** @param {unknown} source @param {() => (Node|string)[]} build */
  show(source, build) {
    const key = JSON.stringify(source);
    if (key !== this.key) this.element.replaceChildren(...build());
    this.key = key;
  }
}

/** Takes typed commands, sends those of the controls too, and shows each with its answer. */
class CommandBox {
  /** @param {() => void} onDone called after each command */
  constructor(onDone) {
    this.onDone = onDone;
    /** @type {End[]} */
    this.ends = [];
    /** @type {string[]} */
    this.history = [];
    this.recalled = 0;
    this.target = Object.assign(document.createElement("select"), { ariaLabel: "Who gets the command", onchange: () => this.update(this.ends) });
    this.input = Object.assign(document.createElement("input"),
      { name: "command", ariaLabel: "Command", autocomplete: "off", autocapitalize: "off", spellcheck: false });
    this.input.onkeydown = event => this.recall(event);
    this.answer = Object.assign(make("pre.answer"), { role: "status", tabIndex: 0 });
    const form = make("form", this.target, this.input, make("button", "Send"));
    form.onsubmit = event => {
      event.preventDefault();
      const command = this.input.value.trim();
      if (!command) return;
      this.recalled = this.history.push(command);
      this.send([this.ends[this.target.selectedIndex]], command).then(failure => { if (!failure) this.input.value = ""; });
    };
    this.element = make("section.command-box", form, this.answer);
  }

  /** @param {KeyboardEvent} event */
  recall(event) {
    const step = { ArrowUp: -1, ArrowDown: 1 }[event.key];
    if (!step) return;
    event.preventDefault();
    this.recalled = Math.min(Math.max(this.recalled + step, 0), this.history.length);
    this.input.value = this.history[this.recalled] ?? "";
  }

  /** @param {End[]} ends */
  update(ends) {
    const names = (/** @type {End[]} */ all) => all.map(end => end.name).join();
    if (names(ends) !== names(this.ends)) {
      const chosen = this.target.value;
      this.target.replaceChildren(...ends.map(({ name }) => new Option(name, name, false, name === chosen)));
    }
    this.ends = ends;
    this.target.hidden = ends.length < 2;
    this.input.placeholder = `Command: ${ends[this.target.selectedIndex]?.commands.join(", ") ?? ""}`;
  }

  /** @param {(End|undefined)[]} ends @param {string} command @returns {Promise<?Error>} what went wrong */
  async send(ends, command) {
    let [failure, result] = [/** @type {?Error} */ (null), null];
    for (const end of ends) {
      try {
        if (!end) throw new Error("nobody is there to take this command");
        ({ result } = await api(`command?end=${end.number}`, { method: "POST", body: command }));
      } catch (error) {
        failure = error instanceof TypeError ? new Error("the program does not answer") : /** @type {Error} */ (error);
      }
    }
    const text = typeof result === "string" ? result : JSON.stringify(result, null, 1);
    this.answer.textContent = `${command}: ${failure?.message ?? (result === null ? "done" : text)}`;
    this.answer.classList.toggle("bad", failure !== null);
    this.onDone();
    return failure;
  }
}
