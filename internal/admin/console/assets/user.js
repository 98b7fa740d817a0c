// One user: their sessions, their profile and their history.
import { call, get, onActivity, session, userPath } from "./api.js";
import { ask, card, count, empty, field, fill, form, h, heading, link, muted, name, notify, refill, sentence, table, time, trouble } from "./dom.js";
import { historyList } from "./history.js";
import { logOutButton, marks, pinField, place, purposes } from "./users.js";

const texts = {
  name: ["Name"],
  alternative_id: ["Identifier", "A badge or a staff number"],
  default_desk: ["Default desk", "Rings while they are logged in nowhere"],
  voicemail: ["Voicemail", "Gets those calls if there is no default desk"],
  forward_to: ["Forward to", "Gets all of their calls"],
  class: ["Class of service", "For the dialplan to interpret"],
  language: ["Language", "Of their prompts, such as de"],
};

const switches = {
  disabled: ["Disabled", "Cannot log in"],
  incoming_only: ["Incoming only", "No calls out in their own name"],
  outgoing_at_home: ["Calls go out from home", "Wherever they are logged in"],
  authorised: ["Authorised", "May log others in and out"],
};

export function userPage(params, signal) {
  const number = params.get("number") ?? "";
  const [top, sessions, profile] = [h("div", heading(number)), h("div"), h("div")];
  const elsewhere = () => [
    h("a.button", { href: link("explain", { number }) }, "Explain a call"), h("a.button", { href: link("signalling", { number }) }, "Signalling"),
  ];

  async function load() {
    try {
      const user = await get(userPath(number), {}, signal);
      const about = [user.name && h("span.number", number), marks(user)];
      refill(top, heading(name(user.name || number), about, elsewhere(), session.admin && user.kind === "user" && actions(user, load)));
      refill(sessions, sessionCard(user.sessions, load));
      if (profile.firstChild) catchUp(profile, user);
      else fill(profile, profileCard(user, load));
    } catch (error) {
      if (error.status !== 404) {
        refill(sessions, trouble(error));
        return false;
      }
      refill(top, heading(number, `Not a user of ${session.site}. This is what happened to them here.`, elsewhere()));
      fill(profile);
      fill(sessions);
    }
  }

  onActivity(signal, load);
  return [top, h("div.stack", sessions, profile, card("History", historyList(() => ({ user: number }), signal, 15).element))];
}

function sessionCard(sessions, changed) {
  const limits = (s) => [!s.expires && s.calls_left == null && muted("No limits"), s.expires && ["until ", time(s.expires), " "], s.calls_left != null && `${count(s.calls_left, "call")} left`];
  return card("Sessions", sessions ? table({
    Desk: place, For: (s) => purposes[s.option], Since: (s) => time(s.since), Limits: limits, Actions: (s) => logOutButton(s, changed),
  }, sessions) : empty("Logged in nowhere."));
}

function actions(user, changed) {
  const change = (method, path, body, done) => call(method, `v1/${path}`, { body }).then(changed).then(() => done);
  const path = userPath(user.number);
  const unlock = () => change("POST", `${path}/unlock`, null, `${user.number} is unlocked.`).then(notify, (error) => notify(sentence(error.message)));
  const resetPIN = () => ask({
    title: "Reset the PIN", text: "The old PIN stops working, and a lock is lifted.", fields: pinField("New PIN", true), action: "Set the PIN",
    submit: ({ pin }) => change("PATCH", path, { pin: pin.value }, `${user.number} has a new PIN.`),
  });
  const logIn = () => ask({
    title: "Log in at a desk", text: "At any site. Whoever is there may be logged out.", action: "Log in",
    fields: field("Desk", { name: "desk", required: true, inputmode: "tel" }),
    submit: ({ desk }) => change("POST", "login", { user: user.number, desk: desk.value.trim() }, `${user.number} is logged in.`),
  });
  return [
    h("button", { onclick: logIn }, "Log in at…"), h("button", { onclick: resetPIN }, "Reset PIN"),
    user.locked_until && h("button.primary", { onclick: unlock }, "Unlock"),
  ];
}

const isEdited = (input) => (input.type === "checkbox" ? input.checked !== input.defaultChecked : input.value !== input.defaultValue);

// catchUp shows what others have changed, in the fields that the reader has not.
function catchUp(profile, user) {
  for (const input of profile.querySelectorAll("input")) {
    if (isEdited(input)) continue;
    if (input.type === "checkbox") input.checked = input.defaultChecked = Boolean(user[input.name]);
    else if (input.value !== (user[input.name] ?? "")) input.value = input.defaultValue = user[input.name] ?? "";
  }
}

function profileCard(user, changed) {
  // Only what was edited is sent, so that another administrator's change to the rest stands.
  async function save(fields) {
    const edited = [...fields].filter((input) => input.name && isEdited(input));
    if (!edited.length) return notify("Nothing was changed.");
    const body = Object.fromEntries(edited.map((input) => [input.name, input.type === "checkbox" ? input.checked : input.value.trim()]));
    await call("PATCH", `v1/${userPath(user.number)}`, { body });
    for (const input of edited) [input.defaultValue, input.defaultChecked] = [input.value, input.checked];
    await changed();
    notify("Saved.");
  }
  const remove = () => ask({
    title: ["Remove ", name(user.name || user.number), "?"], text: "Their sessions end, and their PIN is gone. Their history stays.", action: "Remove", danger: true,
    async submit() {
      await call("DELETE", `v1/${userPath(user.number)}`);
      location.hash = "#/users";
      return `${user.number} is removed.`;
    },
  });
  return card("Profile", form(save,
    h("fieldset.grid", { disabled: !session.admin }, Object.entries(texts).map(([key, [label, hint]]) => field(label, { name: key, value: user[key] }, hint))),
    h("fieldset.grid", { disabled: !session.admin }, Object.entries(switches).map(([key, [label, hint]]) => field(label, { name: key, type: "checkbox", checked: user[key] }, hint))),
    session.admin && h("div.actions.apart", h("button.primary", "Save"), h("button.quiet.bad", { type: "button", onclick: remove }, "Remove this user"))));
}
