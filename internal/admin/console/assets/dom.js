// The only way in which the console makes elements. Text stays text: nothing here parses markup.

// h("button.primary", {onclick}, "Save"). Children that are null, false or "" are left out.
export function h(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes);
  if (children[0]?.constructor === Object) {
    for (const [name, value] of Object.entries(children.shift())) {
      if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
      else if (value != null && value !== false) element.setAttribute(name, value === true ? "" : value);
    }
  }
  return fill(element, children);
}

export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter((child) => child || child === 0));
  return element;
}

// refill is fill for what changes under the reader's hands: the keyboard's focus stays where it was.
export function refill(element, ...children) {
  const controls = () => [...element.querySelectorAll("a, button")];
  const identity = (control) => control.dataset.key ?? control.getAttribute("href") ?? control.textContent;
  const focused = element.contains(document.activeElement) && document.activeElement;
  const nth = focused && controls().filter((c) => identity(c) === identity(focused)).indexOf(focused);
  fill(element, children);
  if (!focused) return;
  const same = controls().filter((c) => identity(c) === identity(focused));
  (same[nth] ?? same[0] ?? element.closest("main")).focus({ preventScroll: true });
}

const drawings = {
  place: "M12 21s-7-6.2-7-11.5a7 7 0 0 1 14 0C19 14.8 12 21 12 21zM9.5 9.5a2.5 2.5 0 1 0 5 0 2.5 2.5 0 1 0-5 0",
  user: "M8 8a4 4 0 1 0 8 0 4 4 0 1 0-8 0M4.5 20.5c1-7.5 14-7.5 15 0",
  clock: "M3 12a9 9 0 1 0 18 0 9 9 0 1 0-18 0M12 7v5l3.5 2",
  route: "M4 20v-6a5 5 0 0 1 5-5h11M15.5 4.5 20 9l-4.5 4.5",
  ladder: "M4 3v18M20 3v18M4 8.5h12l-3-3M20 15.5H8l3 3",
  upload: "M12 15V4M7.5 8.5 12 4l4.5 4.5M4 15v5h16v-5",
  pulse: "M3 12h4l2.5-7 5 14 2.5-7h4",
};

export function icon(name) {
  const make = (tag) => document.createElementNS("http://www.w3.org/2000/svg", tag);
  const [svg, path] = [make("svg"), make("path")];
  svg.setAttribute("viewBox", "0 0 24 24");
  svg.setAttribute("aria-hidden", "true");
  path.setAttribute("d", drawings[name]);
  svg.append(path);
  return svg;
}

// A name may hold marks that turn the writing round; bdi keeps them from its neighbours.
export const name = (text) => text && h("bdi", text);
export const badge = (text, tone = "plain") => h(`span.badge.${tone}`, text);
export const muted = (...text) => h("span.muted", text);
export const count = (n, one, many = `${one}s`) => `${n.toLocaleString("en")} ${n === 1 ? one : many}`;
export const capital = (text = "") => text.charAt(0).toUpperCase() + text.slice(1);
export const sentence = (text) => capital(text).replace(/\.?$/, ".");
export const link = (page, query) => `#/${page}?${new URLSearchParams(query)}`;
export const userLink = (number, ...label) => h("a", { href: link("user", { number }) }, label.length ? label : number);
export const empty = (text) => h("p.empty", text);
export const trouble = (error) => h("p.trouble", { role: "alert" }, sentence(error.message));

export function time(stamp, seconds = false) {
  const at = new Date(stamp);
  const day = at.toDateString() === new Date().toDateString() ? {} : { day: "numeric", month: "short" };
  const text = at.toLocaleString([], { ...day, hour: "2-digit", minute: "2-digit", second: seconds ? "2-digit" : undefined, hourCycle: "h23" });
  return h("time", { datetime: stamp, title: at.toLocaleString() }, text);
}

export function heading(title, about, ...actions) {
  return h("header.heading", h("div", h("h1", title), about && h("p", about)), h("div.actions", actions));
}

export function card(title, ...content) {
  return h("section.card", title && h("h2", title), content);
}

// table takes {Heading: (item) => cell}. On a phone each row is stacked, and its cells show their headings.
export function table(columns, items) {
  const entries = Object.entries(columns);
  const label = (title) => (title === "Actions" ? h("span.unseen", title) : title);
  return h("table",
    h("thead", h("tr", entries.map(([title]) => h("th", { scope: "col" }, label(title))))),
    h("tbody", items.map((item) => h("tr", entries.map(([title, cell]) => h("td", { "data-title": title }, cell(item)))))));
}

export function field(label, attributes, hint) {
  const input = h("input", { autocomplete: "off", spellcheck: "false", ...attributes });
  if (attributes.type === "checkbox") return h("label.check", input, h("span", label, hint && h("small", hint)));
  return h("label.field", h("span", label), input, hint && h("small", hint));
}

export function choice(label, attributes, options, chosen) {
  const list = Object.entries(options).map(([value, text]) => h("option", { value, selected: value === chosen }, text));
  return h("label.field", h("span", label), h("select", attributes, list));
}

// form gives submit its fields by name, and shows what submit throws.
export function form(submit, ...content) {
  const outcome = h("div.outcome");
  const element = h("form", content, outcome);
  element.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (element.ariaBusy) return;
    element.ariaBusy = "true";
    try {
      fill(outcome);
      await submit(element.elements);
    } catch (error) {
      fill(outcome, trouble(error));
    }
    element.ariaBusy = null;
  });
  return element;
}

let noticeTimer;

export function notify(text) {
  const notice = fill(document.getElementById("notice"), h("p", text));
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => fill(notice), 6000);
}

// ask opens a dialog, which stays open while submit fails. What submit returns is announced.
export function ask({ title, text, fields, action, danger, submit }) {
  const dialog = h("dialog", { "aria-labelledby": "question", onclose: () => dialog.remove() });
  const confirm = async (values) => {
    const done = await submit(values);
    dialog.close();
    dialog.remove();
    // The button that opened it may have gone with its row.
    if (document.activeElement === document.body) document.querySelector("main").focus({ preventScroll: true });
    if (done) notify(done);
  };
  fill(dialog, form(confirm,
    h("h2", { id: "question" }, title), text && h("p", text), fields,
    h("div.actions",
      h("button", { type: "button", onclick: () => dialog.close() }, "Cancel"),
      h(danger ? "button.danger" : "button.primary", action))));
  document.body.append(dialog);
  dialog.showModal();
}
