// What has happened at the site.
import { session } from "./api.js";
import { badge, capital, card, h, heading, muted, name, table, time, userLink } from "./dom.js";
import { liveList, remember, searchBox } from "./list.js";

const kinds = {
  login: { title: "Log-in", tone: "good", did: "logged in" },
  logout: { title: "Log-out", tone: "plain", did: "logged out" },
  move: { title: "Move", tone: "away", did: "moved on" },
  takeover: { title: "Take-over", tone: "warn", did: "was displaced" },
  expiry: { title: "Expiry", tone: "plain", did: "reached a limit" },
  attach: { title: "Attach", tone: "good", did: "attached" },
  detach: { title: "Detach", tone: "plain", did: "detached" },
  failure: { title: "Failure", tone: "bad", did: "was refused" },
  change: { title: "Change", tone: "away", did: "made a change" },
};

const kindOf = (entry) => kinds[entry.kind] ?? { title: entry.kind, tone: "plain", did: entry.kind };

export function historyList(query, signal, size) {
  return liveList({
    path: "history", query, signal, size, none: () => "The history has no such entries.",
    show: (entries) => table({
      Time: (e) => time(e.time, true),
      What: (e) => badge(kindOf(e).title, kindOf(e).tone),
      User: (e) => e.user && userLink(e.user, h("span.number", name(e.user))),
      Where: (e) => (e.desk || e.site) && h("span.place", h("span.number", name(e.desk)), muted(e.site)),
      Why: (e) => name(capital(e.why)),
      By: (e) => e.by && muted(name(e.by)),
    }, entries),
  });
}

export function historyPage(params, signal) {
  const list = historyList(() => ({ user: params.get("user"), kind: params.get("kind") }), signal);
  const onchange = ({ target }) => {
    remember(params, "kind", target.value);
    list.restart();
  };
  const options = Object.entries(kinds).map(([value, { title }]) => h("option", { value, selected: value === params.get("kind") }, title));
  return [
    heading("History", `Each log-in, log-out, failure and change that any node of ${session.site} saw.`),
    card(null, h("div.toolbar",
      searchBox("User's number", params, "user", list.restart),
      h("select", { "aria-label": "Kind", onchange }, h("option", { value: "" }, "All kinds"), options)), list.element),
  ];
}

export function activityFeed(signal) {
  const byAdministrator = (e) => e.kind === "change" && e.by !== e.user;
  const user = (e) => e.user && userLink(e.user, name(e.user));
  const item = (e) => h(`li.dot.${kindOf(e).tone}`,
    h("p", byAdministrator(e) ? [h("span", "Administrator"), e.user && [" · ", user(e)]] : [user(e), ` ${kindOf(e).did}`]),
    time(e.time),
    h("small", name(e.kind === "login" ? `At desk ${e.desk}, ${e.site}` : capital(e.why))));
  return liveList({ path: "history", query: () => ({}), size: 9, signal, paged: false, none: () => "Nothing has happened yet.", show: (entries) => h("ol.feed", entries.map(item)) }).element;
}
