// Who is where, and the list of users.
import { call, request, session } from "./api.js";
import { crowdButton, guessesCard } from "./desks.js";
import { ask, badge, card, field, h, heading, link, muted, name, notify, sentence, table, time, userLink } from "./dom.js";
import { activityFeed } from "./history.js";
import { liveList, searchBox } from "./list.js";

export const purposes = { allcall: "All calls", incall: "Incoming", outcall: "Outgoing", located: "Handset" };

export const pinField = (label, required) =>
  field(label, { name: "pin", type: "password", inputmode: "numeric", pattern: "[0-9]{1,20}", title: "1 to 20 digits", autocomplete: "new-password", required });

function person(number, fullName) {
  const initials = (fullName ?? "").split(/\s+/).map((word) => word.match(/\p{L}/u)?.[0]).filter(Boolean);
  const avatar = h("span.avatar", { "aria-hidden": "true" }, initials.length > 1 ? initials[0] + initials.at(-1) : initials[0] ?? "#");
  avatar.style.setProperty("--hue", (Number(number.slice(-6)) * 47) % 360);
  return h("div.person", avatar, userLink(number, name(fullName), h("span.number", number)));
}

export const place = ({ desk, site }) => h("span.place", h("span.number", desk), badge(site, site === session.site ? "plain" : "away"));

export function logOutButton(at, done) {
  if (!session.admin || at.option === "located") return null;
  const submit = async () => {
    const { pending } = await call("POST", "v1/logout", { body: { user: at.user, desk: at.desk, option: at.option } });
    await done();
    return `${at.user} is logged out.${pending ? " Their home site will be told when it answers." : ""}`;
  };
  const onclick = () => ask({
    title: ["Log out ", name(at.name || at.user), "?"], text: `Their session at desk ${at.desk} (${at.site}) ends. Calls in progress go on.`,
    action: "Log out", danger: true, submit,
  });
  return h("button.small", { onclick, "aria-label": `Log out ${at.user} at ${at.desk}`, "data-key": `${at.user} ${at.desk}` }, "Log out");
}

export function marks(user) {
  return h("span.marks",
    user.locked_until && badge(user.locked_at ? `Locked at ${user.locked_at.join(", ")}` : "Locked", "bad"),
    user.disabled && badge("Disabled", "bad"),
    user.kind === "handset" ? badge("Handset") : !user.has_pin && badge("No PIN", "warn"),
    user.forward_to && badge(`Forwarded to ${user.forward_to}`));
}

export function wherePage(params, signal) {
  const list = liveList({
    path: "whereabouts", signal, query: () => ({ search: params.get("search") }),
    none: () => (params.get("search") ? "Nobody who is logged in matches that." : "Nobody is logged in. A user dials the log-in code at any desk, and appears here."),
    show: (sessions) => table({
      User: (s) => person(s.user, s.name),
      Desk: place,
      Home: (s) => (s.home === session.site ? h("span.muted.usual", s.home) : badge(s.home, "away")),
      For: (s) => h(s.option === "allcall" ? "span.usual" : "span", purposes[s.option]),
      Since: (s) => time(s.since),
      Actions: (s) => logOutButton(s, list.load),
    }, sessions),
  });
  return [
    heading("Who is where", `The users of ${session.site} at any site, and visitors at its desks.`,
      crowdButton(list.load)),
    guessesCard(signal),
    h("div.columns",
      card(null, h("div.toolbar", searchBox("Search names, numbers, sites", params, "search", list.restart)), list.element),
      card(["Latest", h("a", { href: "#/history" }, "All history")], activityFeed(signal))),
  ];
}

export function usersPage(params, signal) {
  const list = liveList({
    path: "users", signal, query: () => ({ search: params.get("search") }),
    none: () => (params.get("search") ? "No user matches that." : "There are no users yet. Add one, or import a list."),
    show: (users) => table({
      User: (u) => person(u.number, u.name),
      "Logged in at": (u) => (u.sessions ? h("span.marks", u.sessions.map(place)) : muted("Nowhere")),
      Identifier: (u) => name(u.alternative_id),
      Class: (u) => name(u.class),
      Notes: marks,
    }, users),
  });
  return [
    heading("Users", `The people and handsets whose home is ${session.site}.`,
      h("button", { onclick: exportUsers }, "Export"), session.admin && h("button.primary", { onclick: addUser }, "Add a user")),
    card(null, h("div.toolbar", searchBox("Search names and numbers", params, "search", list.restart)), list.element),
  ];
}

function addUser() {
  ask({
    title: "Add a user", action: "Add",
    fields: [field("Number", { name: "number", required: true, inputmode: "tel" }), field("Name", { name: "fullName" }), pinField("PIN")],
    async submit({ number, fullName, pin }) {
      const user = await call("POST", "v1/users", { body: { number: number.value.trim(), name: fullName.value.trim(), pin: pin.value || undefined } });
      location.hash = link("user", { number: user.number });
      return `${user.number} is added.`;
    },
  });
}

async function exportUsers() {
  try {
    const href = URL.createObjectURL(await (await request("GET", "v1/users/export")).blob());
    h("a", { href, download: `${session.site}-users.csv` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  } catch (error) {
    notify(sentence(error.message));
  }
}
