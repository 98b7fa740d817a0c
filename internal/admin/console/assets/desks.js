// What concerns many desks at once: logging a crowd out, and wrong PINs.
import { call, session } from "./api.js";
import { ask, badge, card, count, field, h, name, notify, sentence, table, time } from "./dom.js";
import { liveList } from "./list.js";

const patterns = (input) => input.value.split(/[\s,]+/).filter(Boolean);

async function dismiss(crowd) {
  const { items } = await call("POST", "v1/sessions/end", { body: crowd });
  const having = (fate) => items.filter((item) => item.fate === fate).length;
  return { ending: items.length - having("fixed"), waiting: having("after-call"), fixed: having("fixed") };
}

// crowdButton asks twice: whom, and then whether that many are meant.
export function crowdButton(done) {
  const confirm = (crowd, { ending, fixed }) => ask({
    title: `End ${count(ending, "session")}?`, action: "Log out", danger: true,
    text: `Whoever is in a call is logged out after it.${fixed ? ` Left alone at fixed desks: ${fixed}.` : ""}`,
    async submit() {
      const { ending: ended, waiting } = await dismiss(crowd);
      await done();
      return `Ended ${count(ended - waiting, "session")}.${waiting ? ` Waiting for a call to end: ${waiting}.` : ""}`;
    },
  });
  const onclick = () => ask({
    title: "Log out many", action: "Continue",
    text: `Leave both empty for everyone at the desks of ${session.site}, and its users anywhere.`,
    fields: [field("Desks", { name: "desks" }, "Patterns such as 11XX, 12XX"), field("Users", { name: "users" })],
    async submit(fields) {
      const crowd = { desks: patterns(fields.desks), users: patterns(fields.users) };
      crowd.all = crowd.desks.length + crowd.users.length === 0;
      const preview = await dismiss({ ...crowd, dry_run: true });
      if (!preview.ending) throw new Error(preview.fixed ? "only fixed desks match" : "no session matches");
      setTimeout(confirm, 0, crowd, preview); // once this dialog has closed
      return "";
    },
  });
  return session.admin && h("button", { onclick }, "Log out many…");
}

const states = {
  ok: () => null,
  slowed: () => badge("Slowed", "warn"),
  barred: (g) => [badge("Barred", "bad"), " until ", time(g.barred_until)],
};

// guessesCard shows only while some desk has had wrong PINs.
export function guessesCard(signal) {
  const unbar = (desk) => call("POST", `v1/desks/${encodeURIComponent(desk)}/unbar`).then(list.load)
    .then(() => notify(`${desk} takes PINs again.`), (error) => notify(sentence(error.message)));
  const button = ({ desk, state }) => session.admin && state !== "ok" &&
    h("button.small", { onclick: () => unbar(desk), "aria-label": `Unbar ${desk}`, "data-key": desk }, "Unbar");
  const list = liveList({
    path: "guesses", signal, size: 10, query: () => ({}), none: () => "",
    show: (guesses) => table({
      Desk: (g) => h("span.number", g.desk),
      "Wrong PINs": (g) => g.wrong_pins,
      For: (g) => name(g.users.join(", ")),
      Latest: (g) => time(g.latest),
      State: (g) => states[g.state](g),
      Actions: button,
    }, guesses),
  });
  return h("div.when-listed", card("Wrong PINs in the last hour", list.element));
}
