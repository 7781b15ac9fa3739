// Builds the page from its data.

/** @param {{whole: boolean}} data */
function recording({ whole }) {
  const rows = unpack(document.getElementById("rows:0"));
  const messages = rows.filter(isMessage).length;
  const findings = rows.reduce((sum, row) => sum + row.findings.length, 0);
  const chart = new Chart(rows);
  document.body.append(
    make("p.dim", `${counted(messages, "message")}, ${counted(findings, "finding")}. Open an arrow to see its fields and bits.`),
    whole ? "" : make("p.bad", "A part of the recording could not be read."),
    findingsPanel(chart), plotPanel(rows), chart.element);
  chart.list.draw();
}

const data = JSON.parse(document.getElementById("data").textContent);
document.title = `${data.title} \u2013 etcs-radio`;
document.body.append(make("h1", data.title));
(data.live ? live : data.cases ? results : recording)(data);
document.body.append(make("footer", "etcs-radio is a test tool, not certified safety equipment. A bare clause is in Subset-026."));
