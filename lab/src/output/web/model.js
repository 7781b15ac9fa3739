"use strict";
// What the ends say, put together into one picture of the line. Places are metres.

/**
 * @typedef {{from: number, to: number}} Stretch
 * @typedef {{from: number, value: number|string}} Change
 * @typedef {{balises: {id: string, at: number}[], signals: {id: string, at: number}[],
 *   borders: {at: number, from: string, to: string}[], holes: Stretch[], onSight: Stretch[],
 *   speeds: Change[], gradients: Change[], levels: Change[]}} Line
 * @typedef {{number: number, name: string, role: string, commands: string[], status: any}} End
 * @typedef {{peer: string, local: string, state: string, connected: boolean, system_version: ?string,
 *   messages: number, findings: number, last_message: ?number}} Session
 * @typedef {object} Train
 * @property {string} engine
 * @property {End} [cab] its own end, if the page has it
 * @property {End} [trackside] the end that gives it orders
 * @property {End} [stopper] the end that has ordered an emergency stop
 * @property {string} [version]
 * @property {string} [mode]
 * @property {?number} [place]
 * @property {?number} [kmh]
 * @property {?number} [authorityEnd]
 * @property {boolean} [falling] whether it faces falling places
 * @property {boolean} [connected]
 * @property {boolean} [stopped]
 * @typedef {Stretch & {id: string, kmh: number}} Restriction
 * @typedef {{ends: End[], trains: Train[], aspects: Map<string, string>, restrictions: Restriction[],
 *   abandoned: (Stretch & {train: string})[]}} Picture
 */

/** @type {Record<string, string>} The modes whose short name is not their initials. */
const SHORT_MODES = { Shunting: "SH", Unfitted: "UN", Sleeping: "SL", Trip: "TR", Isolation: "IS",
  "National System": "SN", Reversing: "RV" };

/** @param {?string} name as an RBC gives it @returns {string|undefined} */
function shortMode(name) {
  return name ? SHORT_MODES[name] ?? name.match(/\b[A-Z]/g)?.slice(0, 2).join("") : undefined;
}

/** @param {End[]} ends @param {string} command @returns {End[]} those that have the command */
function offering(ends, command) {
  return ends.filter(end => end.commands.includes(command));
}

/** @param {any} session in the status of an RBC @returns {Partial<Train>} */
function seenFromTrackside(session) {
  return { version: session.system_version, mode: shortMode(session.mode), place: session.place, kmh: session.kmh,
    authorityEnd: session.authority_end, falling: session.heading === "falling", connected: session.connected };
}

/** @param {any} status of a train @returns {Partial<Train>} */
function seenFromCab(status) {
  return { mode: status.mode, place: status.place, kmh: status.speed, falling: status.heading === "falling",
    authorityEnd: status.authority_end, version: status.sessions[0]?.system_version, stopped: status.emergency_stops.length > 0,
    connected: status.sessions.some((/** @type {Session} */ session) => session.connected) };
}

/** A train knows its place better than its RBC does. @param {End[]} ends @param {Session[]} sessions @returns {Train[]} */
function trainsOf(ends, sessions) {
  /** @type {Map<string, Train>} */
  const trains = new Map();
  const learn = (/** @type {string} */ engine, /** @type {Partial<Train>} */ news) =>
    trains.set(engine, { ...trains.get(engine), ...news, engine });
  for (const end of ends.filter(end => end.role === "other")) {
    for (const { peer, connected, system_version } of sessions.filter(session => /^\d+$/.test(session.peer))) {
      learn(peer, { trackside: end, connected, version: system_version ?? undefined });
    }
  }
  for (const end of ends.filter(end => end.role === "rbc" || end.role === "riu")) {
    for (const session of end.status.sessions) {
      const isKnown = typeof trains.get(session.peer)?.authorityEnd === "number";
      if (!isKnown) learn(session.peer, { ...seenFromTrackside(session), trackside: end });
      if (session.emergency_stops.length) learn(session.peer, { stopper: end, stopped: true });
    }
  }
  for (const cab of ends.filter(end => end.role === "train")) {
    const supervisor = ends.find(end => end.role === "rbc" && end.status.id === cab.status.supervising);
    learn(String(cab.status.engine), { ...seenFromCab(cab.status), cab, ...(supervisor && { trackside: supervisor }) });
  }
  return [...trains.values()].sort((one, other) => Number(one.engine) - Number(other.engine));
}

/** @param {End[]} ends @param {Session[]} sessions @returns {Picture} */
function pictureOf(ends, sessions) {
  const trains = trainsOf(ends, sessions);
  const all = (/** @type {string} */ list) => ends.flatMap(end => end.role === "rbc" ? end.status[list] : []);
  return {
    ends,
    trains,
    aspects: new Map(all("signals").map(signal => [signal.id, signal.aspect])),
    restrictions: [...new Map(all("restrictions").map(each => [each.id, each])).values()],
    abandoned: all("occupants").filter(held => !trains.some(train => train.engine === held.train)),
  };
}

/** @param {Train} train @returns {string} such as "FS · 80 km/h" */
function motionOf({ mode, kmh }) {
  return [mode, typeof kmh === "number" && `${kmh} km/h`].filter(Boolean).join(" \u00b7 ");
}

/** @param {Train} train @returns {string} its place, authority and troubles */
function situationOf({ place, authorityEnd, stopped, connected }) {
  return [typeof place === "number" && `at ${place} m`, typeof authorityEnd === "number" && `authority to ${authorityEnd} m`,
    stopped && "emergency stop", connected === false && "no connection"].filter(Boolean).join(", ");
}

/** @param {Train} train @returns {string} the class that gives it its colour */
function conditionOf({ mode, stopped, connected }) {
  if (stopped || mode === "TR" || mode === "PT") return "halted";
  if (!connected) return "silent";
  return mode === "FS" || !mode ? "supervised" : "cautious";
}
