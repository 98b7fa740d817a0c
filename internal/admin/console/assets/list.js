// A list of the API, a page at a time, kept up to date.
import { gather, onActivity } from "./api.js";
import { empty, h, refill, trouble } from "./dom.js";

// liveList reads query() anew each time. restart() goes back to the first page.
export function liveList({ path, query, size = 50, paged = true, show, none, signal }) {
  const element = h("div.list", empty("Loading…"));
  let starts = [""];
  let loading, shown;

  async function load() {
    loading?.abort();
    const own = (loading = new AbortController());
    try {
      const page = await gather(path, { ...query(), after: starts.at(-1) }, size, AbortSignal.any([signal, own.signal]));
      const content = JSON.stringify([page, starts, none()]);
      if (content !== shown) refill(element, page.items.length ? show(page.items) : empty(none()), paged && pager(page));
      shown = content;
    } catch (error) {
      if (own.signal.aborted || signal.aborted) return;
      if (element.textContent !== trouble(error).textContent) refill(element, trouble(error));
      shown = null;
    }
    element.ariaBusy = null;
    return shown !== null;
  }

  function turnTo(next) {
    starts = next;
    element.ariaBusy = "true";
    return load();
  }

  function pager({ next }) {
    const turn = (label, to) => h("button", { disabled: !to, onclick: () => turnTo(to).then(() => scrollTo(0, 0)) }, label);
    return (next || starts.length > 1) && h("nav.pager", { "aria-label": "Pages" },
      h("span.muted", `Page ${starts.length}`),
      turn("Previous", starts.length > 1 && starts.slice(0, -1)), turn("Next", next && [...starts, next]));
  }

  onActivity(signal, load);
  return { element, load, restart: () => turnTo([""]) };
}

// remember puts a filter in the address, so that a reload or a link keeps it.
export function remember(params, name, value) {
  if (value) params.set(name, value);
  else params.delete(name);
  history.replaceState(null, "", `${location.hash.split("?")[0] || "#/"}?${params}`);
}

export function searchBox(label, params, name, changed) {
  let timer;
  const oninput = ({ target }) => {
    clearTimeout(timer);
    remember(params, name, target.value.trim());
    timer = setTimeout(changed, 150);
  };
  return h("input.search", { type: "search", placeholder: label, "aria-label": label, "aria-keyshortcuts": "/", value: params.get(name), spellcheck: "false", oninput });
}
