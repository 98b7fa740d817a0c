// The site's nodes, and what each depends on.
import { get, repeat, session } from "./api.js";
import { badge, card, count, fill, h, heading, muted, name, sentence, table, time, trouble } from "./dom.js";

export const states = {
  ready: { text: "Ready", tone: "good" },
  degraded: { text: "Degraded", tone: "warn" },
  unready: { text: "Out of service", tone: "bad" },
  silent: { text: "No answer", tone: "bad" },
};

const kinds = { store: "Store", switch: "Switch", peer: "Link", plugin: "Plugin", node: "Node", data: "Data" };

function part(node, { kind, name: partName, up, why }) {
  const plugin = kind === "plugin" && node.plugins?.find((p) => p.name === partName);
  const [tone, state] = node.status === "silent" ? ["plain", "Unknown"] : up ? ["good", "Up"] : ["bad", "Down"];
  return h(`li.${tone}`, h("small", kinds[kind] ?? kind), h("strong", partName), h(`span.dot.${tone}`, state),
    why && h("p", name(sentence(why))),
    plugin && h("p", [count(plugin.calls, "call"), `${plugin.failures} failed`, count(plugin.restarts, "restart"), `${count(plugin.dropped_events, "event")} dropped`].join(", ")));
}

function nodeCard(node) {
  const { text, tone } = states[node.status] ?? states.silent;
  const age = node.status === "silent" ? ["last heard ", time(node.seen, true)] : ["up since ", time(node.started)];
  return card([h("span.marks", name(node.host), badge(text, tone), node.self && badge("This node")), muted(node.url, " · ", node.version, " · ", age)],
    h("ul.parts", node.parts.map((p) => part(node, p))));
}

function peerCard(peers) {
  return peers.length > 0 && card("Other sites", table({
    Site: (p) => h("strong", p.name),
    Numbers: (p) => h("span.number", p.numbers.join(", ")),
    "Reached by": (p) => (p.via ? `way of ${p.via}` : p.addresses?.join(", ") ?? "a PRI span"),
    "Link from this node": (p) => h(`span.dot.${p.up ? "good" : "bad"}`, p.up ? "Up" : "Down"),
  }, peers));
}

export function healthPage(_, signal) {
  const content = h("div.stack");
  repeat(signal, 2000, async () => {
    const fresh = await Promise.all([get("nodes", {}, signal), get("peers", {}, signal)])
      .then(([nodes, peers]) => h("div", nodes.items.map(nodeCard), peerCard(peers.items)), (error) => h("div", trouble(error)));
    if (fresh.textContent !== content.textContent) fill(content, [...fresh.children]); // or text could not be selected
  });
  return [heading("Health", `The nodes of ${session.site}, and their store, switches, links and plugins.`), content];
}
