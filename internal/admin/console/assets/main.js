// The log-in, the frame round the pages, and the way between them.
import { get, logIn, logOut, repeat, resume, session } from "./api.js";
import { field, fill, form, h, icon, notify, sentence } from "./dom.js";
import { explainPage } from "./explain.js";
import { healthPage, states } from "./health.js";
import { historyPage } from "./history.js";
import { importPage } from "./import.js";
import { signallingPage } from "./signalling.js";
import { userPage } from "./user.js";
import { usersPage, wherePage } from "./users.js";

const pages = {
  "": { title: "Who is where", icon: "place", show: wherePage },
  users: { title: "Users", icon: "user", show: usersPage },
  user: { title: "User", under: "users", show: userPage },
  history: { title: "History", icon: "clock", show: historyPage },
  explain: { title: "Explain a call", icon: "route", show: explainPage },
  signalling: { title: "Signalling", icon: "ladder", show: signallingPage },
  import: { title: "Import", icon: "upload", show: importPage },
  health: { title: "Health", icon: "pulse", show: healthPage },
};

const app = document.getElementById("app");
const logo = () => h("img", { src: "console/assets/icon.svg", alt: "" });
let frameLife, pageLife;

function showLogin(why) {
  frameLife?.abort();
  document.querySelector("dialog")?.close();
  document.title = "Log in · pum-sidecar";
  fill(app, h("main.login", h("section.card", form((fields) => logIn(fields.token.value.trim()).then(showFrame),
    logo(), h("h1", "pum-sidecar"), why && h("p", why),
    field("Token", { name: "token", type: "password", required: true, autocomplete: "current-password" },
      ["From ", h("code", "admin.token"), " in the node's state directory, or ", h("code", "read.token"), " to look only."]),
    h("button.primary", "Log in")))));
  app.querySelector("input").focus();
}

function showFrame() {
  frameLife = new AbortController();
  const { signal } = frameLife;
  const main = h("main", { tabindex: -1 });
  const state = h("a.state", { href: "#/health" });
  const links = Object.entries(pages).filter(([, page]) => page.icon)
    .map(([path, page]) => h("a", { href: `#/${path}` }, icon(page.icon), h("span", page.title)));
  const leave = () => logOut().then(() => showLogin(), (error) => notify(sentence(error.message)));
  fill(app, h("div.frame",
    h("button.skip", { onclick: () => main.focus() }, "Skip to the content"),
    h("header.side",
      h("div.brand", logo(), h("div", h("strong", session.site), h("small", "pum-sidecar"))),
      h("nav", { "aria-label": "Pages of the console" }, links),
      h("div.foot", state, h("small", session.admin ? "Administrator" : "Read-only"), h("button.quiet", { onclick: leave }, "Sign out"))),
    main));

  function showPage() {
    const [path, query] = location.hash.slice(2).split("?");
    const known = Object.hasOwn(pages, path) ? path : "";
    const page = pages[known];
    pageLife?.abort();
    pageLife = new AbortController();
    document.querySelector("dialog")?.close();
    document.title = `${page.title} · ${session.site}`;
    for (const link of links) link.ariaCurrent = link.getAttribute("href") === `#/${page.under ?? known}` ? "page" : null;
    fill(main, page.show(new URLSearchParams(query), AbortSignal.any([signal, pageLife.signal])));
    scrollTo(0, 0);
    (main.querySelector("[autofocus]") ?? main).focus({ preventScroll: true });
  }
  addEventListener("hashchange", showPage, { signal });
  showPage();

  repeat(signal, 3000, async () => {
    const status = await get("status", {}, signal).then((answer) => answer.status, () => "silent");
    state.className = `state dot ${states[status].tone}`;
    state.textContent = states[status].text;
  });
}

addEventListener("keydown", (event) => {
  const search = document.querySelector("input.search");
  if (event.key === "/" && search && !event.target.closest("input, select, dialog")) {
    event.preventDefault();
    search.select();
    search.focus();
  }
});

session.onEnded = () => showLogin("Your session has ended.");
if (await resume()) showFrame();
else showLogin();
