// Why would a call go there?
import { get, session } from "./api.js";
import { badge, card, choice, field, fill, form, h, heading, link, name, sentence } from "./dom.js";
import { remember } from "./list.js";

const tones = { route: "good", pass: "plain", absent: "warn", reject: "bad" };

function outcome(v) {
  if (v.action === "pass") return "It goes on in the switch's own dialplan";
  if (v.action === "absent") return "The user is logged in nowhere";
  if (v.action === "reject") return "It is rejected";
  if (v.onward) return `It goes through the dialplan to ${v.target}`;
  return v.peer ? `It goes to ${v.target}, on the trunk to ${v.peer}` : `Desk ${v.target} rings`;
}

function verdictCard(number, v) {
  const party = (digits, fullName) => digits && [name(fullName), " ", h("span.number", digits)];
  const facts = Object.entries({
    For: party(v.user, v.user_name), "Shown as from": party(v.caller, v.caller_name), "Class of service": name(v.class), "Q.850 cause": v.cause,
  }).filter(([, value]) => value);
  return card(null, h("div.verdict",
    h("span.marks", badge(v.action, tones[v.action]), v.cached && badge("The store is away: this is a recent answer", "warn")),
    h("h2", outcome(v)),
    h("ol.reasons", v.why.split("; ").map((reason) => h("li", name(sentence(reason))))),
    facts.length > 0 && h("dl", facts.map(([title, value]) => h("div", h("dt", title), h("dd", value)))),
    h("p.marks", h("a", { href: link("history", { user: v.user ?? number }) }, "History"), h("a", { href: link("signalling", { number }) }, "Signalling"))));
}

export function explainPage(params, signal) {
  const answer = h("div", { "aria-live": "polite" });
  const question = form(async (fields) => {
    for (const key of ["number", "desk", "peer"]) remember(params, key, fields[key].value.trim());
    fill(answer);
    const query = { number: params.get("number"), desk: params.get("desk"), peer: params.get("peer") };
    fill(answer, verdictCard(query.number, await get("explain", query, signal)));
  },
  h("div.grid",
    field("Dialled number", { name: "number", required: true, autofocus: true, inputmode: "tel", value: params.get("number") }),
    field("From desk", { name: "desk", inputmode: "tel", placeholder: "None", value: params.get("desk") }),
    choice("On the trunk from", { name: "peer" }, { "": "No other site" })),
  h("div.actions", h("button.primary", "Explain")));

  get("peers", {}, signal).then((peers) => peers.items, () => []).then((peers) => {
    question.elements.peer.append(...peers.map((peer) => h("option", { value: peer.name, selected: peer.name === params.get("peer") }, peer.name)));
    if (params.get("number") && !signal.aborted) question.requestSubmit();
  });
  return [
    heading("Explain a call", `Where a call at ${session.site} would go right now, and why. No phone rings.`),
    h("div.stack.narrow", card(null, question), answer),
  ];
}
