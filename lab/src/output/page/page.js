/** @param {{rows: Row[], whole: boolean}} data */
function recording({ rows, whole }) {
  const messages = rows.filter(row => row.hex !== null).length;
  const findings = rows.reduce((sum, row) => sum + row.findings.length, 0);
  document.body.append(
    make("p.dim", `${counted(messages, "message")}, ${counted(findings, "finding")}. Open an arrow to see its fields and bits.`),
    whole ? "" : make("p.bad", "A part of the recording could not be read."),
    new Chart(rows).element);
}

/**
 * @typedef {{name: string, verdict: string, details: string[], source: string, testerUp: boolean, rows: Row[]}} Case
 * @param {{summary: string, findings: string[], settings: string, cases: Case[]}} data
 */
function results({ summary, findings, settings, cases }) {
  document.body.append(make("p", summary), make("details.case", make("summary", "Settings"), make("pre", settings)));
  if (findings.length) {
    document.body.append(make("p", "Findings under other clauses"), make("pre.why.fail", findings.join("\n")));
  }
  const order = ["fail", "inconclusive", "pass", "skipped"];
  for (const each of order.flatMap(verdict => cases.filter(each => each.verdict === verdict))) {
    const why = each.details.length ? make(`pre.why.${each.verdict}`, each.details.join("\n")) : "";
    const details = make("details.case", make("summary", make(`span.verdict.${each.verdict}`, each.verdict), each.name, why));
    details.addEventListener("toggle", () => details.append(make("pre.steps", each.source), new Chart(each.rows, each).element), { once: true });
    document.body.append(details);
  }
}

const data = JSON.parse(document.getElementById("data").textContent);
document.title = `${data.title} \u2013 etcs-radio`;
document.body.append(make("h1", data.title));
(data.live ? live : data.cases ? results : recording)(data);
document.body.append(make("footer", "etcs-radio is a test tool, not certified safety equipment. A bare clause is in Subset-026."));
