/**
 * A form that builds any message from its layout, as `/api/explain` gives it.
 *
 * @typedef {{value: number|string, meaning: string}} NamedValue
 * @typedef {{type: "variable", id: number, name: string, bits: number, kind: string, default: number|string,
 *   values: NamedValue[], spare: [number, number][], step?: number, unit?: string, flags?: string[]}} VariableNode
 * @typedef {{id?: number, in?: number[], not_in?: number[], bits_left?: number}} LayoutCondition
 * @typedef {{type: "if", condition: LayoutCondition, layout: LayoutNode[]}} IfNode
 * @typedef {{type: "list", count_bits: number, layout: LayoutNode[]}} ListNode
 * @typedef {VariableNode|IfNode|ListNode|{type: "text", count_bits: number}|{type: "data"}} LayoutNode
 * @typedef {{number: number, name: string, direction: string, layout: LayoutNode[],
 *   mandatory_packets: number[][], optional_packets: number[]}} Explained a message or a packet
 * @typedef {{name: string, value: string, item?: string}} FormWord a variable, whose value is empty while
 *   untouched; `item` is the first variable of an empty list's items
 * @typedef {{element: HTMLElement, words: () => FormWord[]}} FormPart `words` also shows or hides what
 *   depends on a qualifier
 * @typedef {Map<number, () => number>} FormScope the qualifiers of a layout or a list item, by id
 */

/** The encoder fills these in. */
const COMPUTED_VARIABLES = ["NID_MESSAGE", "L_MESSAGE", "NID_PACKET", "L_PACKET"];
/** The daemon may take these from the session, so their defaults are not known here. */
const SESSION_VARIABLES = ["T_TRAIN", "NID_ENGINE", "NID_LRBG", "NID_C", "NID_RBC"];
const FORM_HINTS = new Map([
  ["distance", "steps of Q_SCALE"], ["signed_distance", "steps of Q_SCALE, may be negative"],
  ["digits", "digits"], ["balise_group", "NID_C:NID_BG"], ["system_version", "X.Y"],
]);
let formListCount = 0;

/** @param {string} name @param {string} label @param {() => void} action @returns {HTMLButtonElement} */
function formButton(name, label, action) {
  const button = Object.assign(document.createElement("button"), { type: "button", onclick: action });
  button.append(name);
  button.setAttribute("aria-label", label);
  return button;
}

/** Tells the form that its text has changed. @param {HTMLElement} element */
function formChanged(element) {
  element.dispatchEvent(new Event("input", { bubbles: true }));
}

/** @param {HTMLElement} element */
function focusFirstControl(element) {
  /** @type {?HTMLElement} */ (element.querySelector("input, select") ?? element.querySelector("button"))?.focus();
}

/** @param {string} name @param {HTMLElement} control @param {HTMLElement|string} hint @returns {HTMLElement} */
function formRow(name, control, hint) {
  return make("label.form-row", make("code", name), control, make("span.dim", hint));
}

/** @param {string} placeholder @returns {HTMLInputElement} */
function formInput(placeholder) {
  return Object.assign(document.createElement("input"),
    { placeholder, autocomplete: "off", autocapitalize: "off", spellcheck: false });
}

/** One word of the text form, whatever was typed. @param {string} text @returns {string} */
function formQuoted(text) {
  return `"${text.replace(/["\\]/g, "\\$&")}"`;
}

/** What a raw value means; empty for a plain number. @param {VariableNode} node @param {number|string} value */
function formMeaning(node, value) {
  const named = node.values.find(each => each.value === value);
  if (named || typeof value === "string") return named?.meaning ?? "";
  if (node.kind === "digits") return value.toString(16).replace(/f+$/, "");
  if (value >= 2 ** node.bits) return `does not fit in ${node.bits} bits`;
  if (node.spare.some(([first, last]) => first <= value && value <= last)) return "spare";
  if (node.kind === "system_version") return `${value >> 4}.${value & 15}`;
  return node.step ? `${Number((value * node.step).toFixed(2))} ${node.unit}`.trim() : "";
}

/** @param {VariableNode} node @returns {string} */
function formDefault(node) {
  if (SESSION_VARIABLES.includes(node.name)) return "automatic";
  // The encoder picks the scale that the distances need.
  if (node.name === "Q_SCALE") return `default: ${formMeaning(node, node.default)}, or what fits`;
  return `default: ${formMeaning(node, node.default) || node.default}`;
}

/** @param {VariableNode} node @param {FormScope} scope @returns {FormPart} */
function choicePart(node, scope) {
  const select = document.createElement("select");
  select.append(new Option(formDefault(node), ""),
    ...node.values.map(each => new Option(`${each.value}: ${each.meaning}`, String(each.value))));
  scope.set(node.id, () => Number(select.value || node.default));
  return { element: formRow(node.name, select, ""), words: () => [{ name: node.name, value: select.value }] };
}

/** @param {VariableNode} node @returns {FormPart} */
function flagsPart(node) {
  const names = node.flags ?? [];
  const boxes = names.map((_, bit) => Object.assign(document.createElement("input"),
    { type: "checkbox", checked: Boolean(Number(node.default) >> bit & 1) }));
  const group = make("span.form-flags", ...boxes.map((box, bit) => make("label", box, " ", names[bit])));
  group.setAttribute("role", "group");
  group.setAttribute("aria-label", node.name);
  const words = () => {
    const sum = boxes.reduce((total, box, bit) => total + (box.checked ? 2 ** bit : 0), 0);
    return [{ name: node.name, value: sum === node.default ? "" : String(sum) }];
  };
  return { element: make("div.form-row", make("code", node.name), group), words };
}

/** @param {VariableNode} node @param {FormScope} scope @returns {FormPart} */
function numberPart(node, scope) {
  const input = formInput(formDefault(node));
  const hint = make("span");
  const element = formRow(node.name, input, hint);
  const isDigits = node.kind === "digits";
  if (node.values.length) {
    const list = Object.assign(make("datalist"), { id: `form-values-${formListCount++}` });
    const raw = (/** @type {number|string} */ value) =>
      isDigits && typeof value === "number" ? `0x${value.toString(16)}` : String(value);
    list.append(...node.values.map(each => new Option(each.meaning, raw(each.value))));
    input.setAttribute("list", list.id);
    element.append(list);
  }
  const unit = node.step ? `steps of ${node.step} ${node.unit}`.trim() : FORM_HINTS.get(node.kind) ?? "";
  // "80 km/h" must stay one word.
  const typed = () => input.value.replace(/\s/g, "");
  scope.set(node.id, () => Number(typed() || node.default));
  const words = () => {
    const value = typed();
    const meaning = /^\d+$/.test(value) && !isDigits ? formMeaning(node, Number(value)) : "";
    hint.textContent = meaning || unit;
    return [{ name: node.name, value: /["#]/.test(value) ? formQuoted(value) : value }];
  };
  return { element, words };
}

/** @param {string} name @param {string} hint @returns {FormPart} */
function stringPart(name, hint) {
  const input = formInput("");
  const words = () => [{ name, value: input.value && (/^\w*$/.test(input.value) && name === "DATA" ? input.value : formQuoted(input.value)) }];
  return { element: formRow(name, input, hint), words };
}

/** @param {IfNode} node @param {FormScope} scope @returns {FormPart} */
function conditionalPart({ condition, layout }, scope) {
  /** @type {FormScope} */
  const inner = new Map(scope);
  const part = layoutPart(layout, inner);
  part.element.classList.add("form-conditional");
  const holds = () => {
    // The encoder decides by the version whether message 38 has its NID_LRBG, unless that is given.
    if (condition.id === undefined) return true;
    const value = scope.get(condition.id)?.() ?? NaN;
    return condition.in ? condition.in.includes(value) : !condition.not_in?.includes(value);
  };
  // A qualifier that is itself left out has no value.
  for (const [id, value] of inner) {
    if (!scope.has(id)) scope.set(id, () => holds() ? value() : NaN);
  }
  const words = () => {
    part.element.hidden = !holds();
    return part.element.hidden ? [] : part.words();
  };
  return { element: part.element, words };
}

/** @param {ListNode} node @returns {FormPart} */
function listPart(node) {
  /** @type {FormPart[]} */
  const items = [];
  const first = /** @type {VariableNode} */ (node.layout[0]).name;
  const add = formButton(`Add ${first}${node.layout.length > 1 ? ", …" : ""}`, `Add ${first} item`, () => {
    const item = layoutPart(node.layout, new Map());
    const box = make("fieldset", make("legend", "Item ", formButton("Remove", `Remove ${first} item`, () => {
      items.splice(items.indexOf(item), 1);
      box.remove();
      formChanged(element);
      add.focus();
    })), item.element);
    items.push(item);
    add.before(box);
    formChanged(element);
    focusFirstControl(box);
  });
  const element = make("div.form-list", add);
  const words = () => {
    add.disabled = items.length >= 2 ** node.count_bits - 1;
    if (!items.length) return [{ name: "N_ITER", value: "", item: first }];
    return [{ name: "N_ITER", value: String(items.length) }, ...items.flatMap(item => item.words())];
  };
  return { element, words };
}

/** @param {LayoutNode} node @param {FormScope} scope @returns {FormPart} */
function nodePart(node, scope) {
  if (node.type === "if") return conditionalPart(node, scope);
  if (node.type === "list") return listPart(node);
  if (node.type === "text") return stringPart("X_TEXT", "text in Latin-1");
  if (node.type === "data") return stringPart("DATA", "bits (0110) or hex (0x6f)");
  if (node.kind === "choice") return choicePart(node, scope);
  return node.kind === "flags" ? flagsPart(node) : numberPart(node, scope);
}

/** @param {LayoutNode[]} layout @param {FormScope} scope @returns {FormPart} */
function layoutPart(layout, scope) {
  const parts = layout.filter(node => node.type !== "variable" || !COMPUTED_VARIABLES.includes(node.name))
    .map(node => nodePart(node, scope));
  return { element: make("div", ...parts.map(part => part.element)), words: () => parts.flatMap(part => part.words()) };
}

/**
 * Leaves out what is untouched. The encoder gives a word to the first variable of that name, so an untouched
 * variable stays as `NAME=_`, and an empty list as `N_ITER=0`, where it would take the next word.
 * @param {string} number such as "24" or "P65" @param {FormWord[]} words @returns {string}
 */
function formText(number, words) {
  const kept = [];
  let next = "";
  for (const { name, value, item } of [...words].reverse()) {
    if (!value && name !== next && item !== next) continue;
    kept.unshift(`${name}=${value || (item ? "0" : "_")}`);
    next = name;
  }
  return [number, ...kept].join(" ");
}

/**
 * The packets of one message, with a control that adds another.
 * @param {Explained} message @param {Explained[]} known every packet of its direction
 * @param {(number: number) => Promise<Explained>} load @param {(error: unknown) => void} complain
 * @returns {Promise<{element: HTMLElement, texts: () => string[]}>}
 */
async function packetsPart(message, known, load, complain) {
  /** @type {{number: number, box: HTMLElement, part: FormPart}[]} */
  const packets = [];
  const { mandatory_packets: mandatory, optional_packets: optional } = message;
  const rank = (/** @type {number} */ number) => [...mandatory, [number]].findIndex(choice => choice.includes(number));
  const select = document.createElement("select");
  const required = mandatory.flat();
  const others = known.map(packet => packet.number).filter(number => ![...required, ...optional].includes(number));
  for (const [label, numbers] of Object.entries({ "Must carry": required, "May carry": optional, "Not allowed here": others })) {
    const options = known.filter(packet => numbers.includes(packet.number))
      .map(packet => new Option(`P${packet.number} ${packet.name}`, String(packet.number)));
    if (options.length) select.append(Object.assign(make("optgroup", ...options), { label }));
  }
  const insert = (/** @type {Explained} */ { number, name, layout }) => {
    const part = layoutPart(layout, new Map());
    const remove = formButton("Remove", `Remove packet ${number}`, () => {
      packets.splice(packets.indexOf(packet), 1);
      packet.box.remove();
      formChanged(element);
      select.focus();
    });
    const packet = { number, part, box: make("fieldset", make("legend", `P${number} ${name} `, remove), part.element) };
    const later = packets.find(other => rank(other.number) > rank(number));
    packets.splice(later ? packets.indexOf(later) : packets.length, 0, packet);
    (later?.box ?? adder).before(packet.box);
    formChanged(element);
    return packet.box;
  };
  const adder = make("div.form-bar", make("label", "Packet ", select), formButton("Add", "Add packet",
    () => load(Number(select.value)).then(insert).then(focusFirstControl, complain)));
  const element = make("div", adder);
  (await Promise.all(mandatory.map(choice => load(choice[0])))).forEach(insert);
  select.value = String(optional[0] ?? select.value);
  return { element, texts: () => packets.map(({ number, part }) => formText(`P${number}`, part.words())) };
}

/**
 * @param {"track"|"train"} direction who sends
 * @param {() => string} getVersion the system version, such as "2.1"; asked again whenever the form is entered
 * @param {(text: string) => Promise<void>} onSend gets the text form; the form shows what it throws
 * @returns {HTMLElement}
 */
function messageForm(direction, getVersion, onSend) {
  const way = direction === "track" ? "track-to-train" : "train-to-track";
  const isOurs = (/** @type {Explained} */ each) => each.direction === way;
  const select = document.createElement("select");
  const [fields, preview, problem] = [make("div"), make("pre.form-text"), make("p.bad")];
  const send = Object.assign(document.createElement("button"), { textContent: "Send", disabled: true });
  const form = make("form.message-form", make("div.form-bar", make("label", "Message ", select)), fields,
    make("div.form-bar", preview, send), problem);
  problem.setAttribute("role", "alert");
  let version = "";
  /** @type {Explained[]} */
  let knownPackets = [];
  let text = () => "";
  // Answers may come out of order; only the last choice counts.
  let turn = 0;

  const complain = (/** @type {unknown} */ error) => {
    problem.textContent = error instanceof Error ? error.message : String(error);
  };
  /** @param {string} [what] @returns {Promise<{messages: Explained[], packets: Explained[]}>} */
  const explain = async what => {
    const response = await fetch(`/api/explain?${new URLSearchParams(what ? { what, version } : { version })}`);
    const answer = await response.json().catch(() => ({}));
    if (!response.ok) throw new Error(answer.error ?? `The layouts cannot be loaded (${response.status}).`);
    return answer;
  };
  const loadPacket = async (/** @type {number} */ number) => (await explain(`P${number}`)).packets.filter(isOurs)[0];
  /** @param {() => string} source @param {HTMLElement[]} elements */
  const show = (source, ...elements) => {
    text = source;
    fields.replaceChildren(...elements);
    send.disabled = !elements.length;
    formChanged(form);
  };
  const chooseMessage = async () => {
    const own = ++turn;
    show(() => "");
    const [message] = (await explain(select.value)).messages;
    const head = layoutPart(message.layout, new Map());
    const packets = await packetsPart(message, knownPackets, loadPacket, complain);
    const source = () => [formText(String(message.number), head.words()), ...packets.texts()].join(" ");
    if (own === turn) show(source, head.element, packets.element);
  };
  const followVersion = async () => {
    if (version === getVersion()) return;
    const wanted = version = getVersion();
    turn++;
    show(() => "");
    const index = await explain().catch(error => {
      version = "";
      throw error;
    });
    if (wanted !== version) return;
    const messages = index.messages.filter(isOurs);
    const usual = direction === "track" ? 24 : 136;
    const chosen = messages.find(message => String(message.number) === select.value)?.number ?? usual;
    knownPackets = index.packets.filter(isOurs);
    select.replaceChildren(...messages.map(({ number, name }) => new Option(`${number} ${name}`, String(number))));
    select.value = String(chosen);
    await chooseMessage();
  };

  select.onchange = () => chooseMessage().catch(complain);
  form.addEventListener("focusin", () => followVersion().catch(complain));
  form.oninput = () => {
    preview.textContent = text();
    problem.textContent = "";
  };
  form.onsubmit = async event => {
    event.preventDefault();
    problem.textContent = "";
    try {
      await onSend(text());
    } catch (error) {
      complain(error);
    }
  };
  followVersion().catch(complain);
  return form;
}
