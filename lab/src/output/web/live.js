/** The live chart keeps this many rows, and the table this many trains. */
const LIVE_ROWS = 1000;
const LIVE_TRAINS = 200;

/** @param {string} path @param {RequestInit} [request] @returns {Promise<any>} */
async function api(path, request) {
  return (await fetch(`/api/${path}`, request)).json();
}

/** @returns {HTMLElement} */
function commandBox() {
  const input = Object.assign(document.createElement("input"), { size: 50, placeholder: "status" });
  const answer = make("pre.scroll");
  const form = make("form.tools", make("label", "Command ", input), make("button", "Send"));
  form.onsubmit = async event => {
    event.preventDefault();
    const reply = await api("command", { method: "POST", body: input.value }).catch(() => ({ error: "no answer" }));
    answer.textContent = reply.error ?? (reply.result === null ? "done" : JSON.stringify(reply.result, null, 1));
  };
  return make("div", form, answer);
}

function live() {
  const [state, trains, chart] = [make("p.dim"), make("div.scroll"), new Chart([])];
  const follow = Object.assign(document.createElement("input"), { type: "checkbox", checked: true });
  chart.element.addEventListener("pointerdown", () => { follow.checked = false; });
  document.body.append(state, commandBox(), make("h2", "Sessions"), trains,
    make("div.tools", make("label", follow, " Follow the dialogue")), chart.element);
  let [next, rows, drawn] = [0, /** @type {Row[]} */ ([]), 0];
  const poll = async () => {
    try {
      const [news, all] = await Promise.all([api(`chart?since=${next}`), api(`trains?limit=${LIVE_TRAINS}`)]);
      rows = [...(news.next < next ? [] : rows), ...news.rows].slice(-LIVE_ROWS);
      next = news.next;
      if (follow.checked && drawn !== next) chart.show(rows), drawn = next;
      const cells = all.trains.map((/** @type {any} */ each) => [each.peer, each.state, each.connected ? "up" : "lost",
        each.system_version ?? "", String(each.messages), String(each.findings), String(each.last_message ?? "")]);
      trains.replaceChildren(table(["Peer", "Session", "Connection", "Version", "Messages", "Findings", "Last message"], cells));
      state.textContent = counted(all.count, "session") + (all.count > cells.length ? `, of which the first ${cells.length} are listed` : "")
        + (all.dropped ? `; ${all.dropped} events were dropped` : "");
    } catch {
      state.textContent = "The daemon does not answer.";
    }
    setTimeout(poll, 1000);
  };
  poll();
}
