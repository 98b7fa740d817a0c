// Recent log-ins and calls, each as a ladder diagram.
import { get, repeat, session } from "./api.js";
import { badge, capital, card, count, empty, field, fill, h, heading, muted, name, refill, sentence, time, trouble } from "./dom.js";
import { remember, searchBox } from "./list.js";

const idOf = (flow) => String(flow.messages[0].serial);
const farEnd = (message) => message.peer || "unknown";
const failed = (flow) => flow.messages.some((m) => m.failed || m.verdict?.action === "reject");
const title = (flow) => [capital(flow.kind), flow.number && [flow.kind === "call" ? " to " : " of ", h("span.number", name(flow.number))]];
// A Date has whole milliseconds, and a log-in often takes less than one.
const instant = ({ time: stamp }) => new Date(stamp.replace(/\.\d+/, "")).getTime() + 1000 * Number(stamp.match(/\.\d+/)?.[0] ?? 0);
const milliseconds = (from, to) => `${(instant(to) - instant(from)).toFixed(1)} ms`;

// lanesOf puts the switches left of this site, and the peers right of it, or on both sides if there is room.
function lanesOf(messages) {
  const switches = [...new Set(messages.filter((m) => m.verdict).map((m) => m.verdict.switch))].map((id) => ({ id, role: "switch" }));
  const peers = [...new Set(messages.filter((m) => !m.verdict).map(farEnd))].map((id) => ({ id, role: "peer" }));
  const left = switches.length || peers.length < 2 ? switches : [peers.shift()];
  return [...left, { id: session.site, role: "this site" }, ...peers];
}

function details(m) {
  if (m.verdict) return h("p", name(sentence(m.verdict.why)));
  const way = { tcp: "On the TCP link", span: `On span ${m.span}`, sip: "In the call's X-PUM-Facility header, shown as the SETUP that a span would carry" };
  return [h("p.muted", way[m.transport], m.reassembled && ", in segments", "."), m.tree && h("pre", m.tree), h("pre.hex", m.hex.replace(/../g, "$& "))];
}

function ladder(flow, open) {
  const lanes = lanesOf(flow.messages);
  const own = lanes.findIndex((lane) => lane.role === "this site");
  const rung = (m) => {
    const far = lanes.findIndex((lane) => (m.verdict ? lane.role === "switch" && lane.id === m.verdict.switch : lane.role === "peer" && lane.id === farEnd(m)));
    const [from, to] = m.sent || m.verdict ? [own, far] : [far, own];
    const tone = m.failed ? "bad" : m.summary ? "key" : "plain";
    const arrow = h(`span.arrow.${from < to ? "right" : "left"}.${tone}.${m.transport ?? "told"}`,
      h("span.unseen", `From ${lanes[from].id} to ${lanes[to].id}: `),
      h("span.type", m.transport === "sip" ? "INVITE" : m.type.toUpperCase()), m.summary && h("strong", m.summary));
    arrow.style.gridColumn = `${2 * Math.min(from, to) + 2} / ${2 * Math.max(from, to) + 2}`;
    const ontoggle = ({ target }) => (target.open ? open.add(m.serial) : open.delete(m.serial));
    return h("details", { open: open.has(m.serial), ontoggle },
      h("summary.lanes", h("span.offset", `+${milliseconds(flow.messages[0], m)}`), arrow), h("div.decoded", details(m)));
  };
  const element = h("div.ladder", h("div.lanes.heads", lanes.map((lane, i) => h(i === own ? "div.own" : "div", h("strong", lane.id), h("small", lane.role)))), flow.messages.map(rung));
  element.style.setProperty("--lanes", lanes.length);
  return element;
}

export function signallingPage(params, signal) {
  const [list, diagram] = [h("div.flows", empty("Loading…")), h("div")];
  const open = new Set();
  let flows = [];
  let chosen, filtered, listed, drawn;

  function draw() {
    // One that was chosen stays in view when newer ones push it off the list.
    chosen = flows.find((flow) => chosen && idOf(flow) === idOf(chosen)) ?? chosen ?? flows[0];
    const entry = (flow) => h("button", { "data-key": idOf(flow), "aria-current": flow === chosen && "true", onclick: () => choose(flow) },
      h(`span.dot.${failed(flow) ? "bad" : "good"}`, h("span", title(flow), failed(flow) && h("span.unseen", ", failed"))), time(flow.messages[0].time, true),
      h("small", [...new Set(flow.messages.map((m) => m.peer).filter(Boolean))].join(", ") || "within this site"));
    const none = params.get("number") ? "This node remembers no signalling about that number." : "No signalling yet. A log-in or a call between sites will show here.";
    refill(list, flows.length ? flows.map(entry) : empty(none));
    if (JSON.stringify(chosen) === drawn) return;
    drawn = JSON.stringify(chosen);
    fill(diagram, chosen && card([
      h("span.marks", h("span", title(chosen)), failed(chosen) && badge("Failed", "bad")),
      muted(`${count(chosen.messages.length, "message")} in ${milliseconds(chosen.messages[0], chosen.messages.at(-1))}`),
    ], ladder(chosen, open)));
  }

  function choose(flow) {
    chosen = flow;
    draw();
    if (diagram.offsetTop > list.offsetTop) diagram.scrollIntoView();
  }

  async function load() {
    const filter = params.toString();
    try {
      const { items } = await get("trace/flows", { number: params.get("number"), checks: params.get("checks") }, signal);
      if (filter !== params.toString() || filter + JSON.stringify(items) === listed) return;
      if (filter !== filtered) chosen = undefined;
      [flows, filtered, listed] = [items, filter, filter + JSON.stringify(items)];
      draw();
    } catch (error) {
      listed = null;
      refill(list, trouble(error));
    }
  }

  const onchange = ({ target }) => {
    remember(params, "checks", target.checked && "true");
    load();
  };
  repeat(signal, 1000, load);
  return [
    heading("Signalling", "The QSIG messages of this node's recent log-ins and calls. Open one to see it decoded. PINs are masked.",
      field("Show routine checks", { type: "checkbox", checked: params.has("checks"), onchange })),
    h("div.columns.reversed", card(null, h("div.toolbar", searchBox("User or desk number", params, "number", load)), list), diagram),
  ];
}
