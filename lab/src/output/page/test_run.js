// The page of a test run (see test_run.rs).

/**
 * @typedef {object} Case
 * @property {string} id
 * @property {string} name
 * @property {?string} clause its first
 * @property {string} verdict
 * @property {string[]} details
 * @property {string} source
 * @property {?number} failingLine of `source`, from 0
 * @property {boolean} testerUp
 * @property {{after: number, time: number, text: string}[]} commands each after so many rows
 * @property {number} ended
 * @typedef {{started: ?string, version: string, command: string, equipment: string, simulated: boolean,
 *   stopped: ?string, settings: string, summary: string, findings: string[], cases: Case[]}} Run
 */

/** The worst first. */
const VERDICTS = ["fail", "inconclusive", "pass", "skipped"];

/** @param {Case} each @returns {boolean} */
function wentWrong(each) {
  return each.verdict === "fail" || each.verdict === "inconclusive";
}

/** @param {string} id @param {...(Node|string)} children @returns {HTMLElement} */
function linkTo(id, ...children) {
  return Object.assign(make("a", ...children), { href: `#${id}` });
}

/** @param {Case} each @param {Row[]} traffic @returns {Row[]} the traffic with the commands, and the step that failed */
function withSteps(each, traffic) {
  const { train = "", trackside = "" } = traffic[0] ?? {};
  /** @param {"command"|"failure"} step @param {number} time @param {string} label @returns {Row} */
  const note = (step, time, label) => ({ step, time, label, train, trackside, up: !each.testerUp,
    arrow: false, findings: [], layers: [], fields: [], hex: null, error: null });
  const rows = [...traffic];
  for (const { after, time, text } of each.commands.toReversed()) rows.splice(after, 0, note("command", time, `do ${text}`));
  const why = each.details.filter(line => /^(expected|seen) /.test(line)).map(line => line.replace(/ +/, " "));
  if (wentWrong(each)) rows.push(note("failure", each.ended, why.join("\n")));
  return rows;
}

/** @param {Case} each @returns {HTMLElement} */
function steps({ source, failingLine }) {
  return make("pre.steps", ...source.trimEnd().split("\n").flatMap((line, index) =>
    [index === failingLine ? make("mark", `${line}    \u25c0 this step did not hold`) : line, "\n"]));
}

/** @param {Case} each @param {number} chart @param {string} id @returns {HTMLElement} */
function caseOf(each, chart, id) {
  const why = each.details.length ? make(`pre.why.${each.verdict}`, each.details.join("\n")) : "";
  const link = linkTo(id, each.id === each.name ? "link" : each.id);
  const summary = make("summary", make(`span.verdict.${each.verdict}`, each.verdict), each.name, link, why);
  return onOpen(Object.assign(make("details.case", summary), { id }), () => {
    const rows = withSteps(each, unpack(document.getElementById(`rows:${chart}`)));
    return make("div", steps(each), plotPanel(rows), new Chart(rows, each).element);
  });
}

/** @param {Run} run @returns {(Node|string)[]} how the run came about */
function circumstances({ started, version, command, equipment, simulated, stopped, settings }) {
  const facts = [["Tested", equipment], ["Started", started?.replace(/T(.{8}).*/, " $1 UTC")],
    ["Made by", `etcs-radio ${version}`], ["Command", command && make("code", command)]];
  return [
    simulated ? make("p.simulated", "Simulated run: etcs-radio tested its own code, in simulated time. This says nothing about any equipment.") : "",
    stopped ? make("p.bad", `The run ended early, so cases are missing: ${stopped}`) : "",
    make("table.about", ...facts.filter(([, value]) => value).map(([name, value]) => make("tr", make("th", name), make("td", value)))),
    make("details.panel", make("summary", "Settings"), make("pre", settings)),
  ];
}

/** Opens the case that the address names. */
function openTarget() {
  const target = document.getElementById(location.hash.slice(1));
  if (target?.matches(".case")) target.setAttribute("open", "");
  target?.scrollIntoView();
}

/** @param {Run} run */
function results(run) {
  const taken = new Map();
  /** @param {string} kind @param {string} name @returns {string} an id that no other element has */
  const anchor = (kind, name) => {
    const id = `${kind}-${name.replace(/[^\w.]+/g, "-")}`;
    taken.set(id, (taken.get(id) ?? 0) + 1);
    return taken.get(id) > 1 ? `${id}~${taken.get(id)}` : id;
  };
  const cases = run.cases.map((each, chart) => ({ ...each, element: caseOf(each, chart, anchor("case", each.id)) }));
  cases.sort((a, b) => VERDICTS.indexOf(a.verdict) - VERDICTS.indexOf(b.verdict));
  const byClause = new Map();
  for (const each of cases) entryOf(byClause, each.clause ?? "", () => []).push(each);
  // Clauses with a case that went wrong come first.
  const rank = (/** @type {string} */ clause) => Math.min(VERDICTS.indexOf(byClause.get(clause)[0].verdict), VERDICTS.indexOf("pass"));
  const clauses = [...byClause.keys()].sort((a, b) => rank(a) - rank(b) || a.localeCompare(b, "en", { numeric: true }));
  const index = Object.assign(make("nav.clauses"), { ariaLabel: "Clauses" });
  const sections = clauses.map(clause => {
    const [members, id] = [byClause.get(clause), anchor("clause", clause)];
    const link = linkTo(id, `${wentWrong(members[0]) ? "\u2717 " : ""}${clause || "none"}`);
    link.classList.toggle("fail", wentWrong(members[0]));
    index.append(link);
    const heading = make("h2", clause ? `Clause ${clause}` : "No clause", linkTo(id, "link"));
    return Object.assign(make("section", heading, ...members.map(each => each.element)), { id });
  });
  const others = [make("h2", "Findings under other clauses"), make("pre.bad", run.findings.join("\n"))];
  document.body.append(make("p", run.summary), ...circumstances(run),
    clauses.length > 1 ? make("details.panel", make("summary", `Go to one of ${clauses.length} clauses`), index) : "",
    ...(run.findings.length ? others : []), ...sections);
  addEventListener("hashchange", openTarget);
  openTarget();
}
