// Requests to the node, and what keeps a page up to date.

const keyName = "pum-console-key";

// session has the site's name and the reader's rights, once they have logged in.
export const session = { site: "", admin: false, onEnded: () => {} };

export async function request(method, path, { query, body, signal } = {}) {
  const headers = { "X-Console-Key": localStorage.getItem(keyName) ?? "" };
  if (body && !(body instanceof Blob)) [headers["Content-Type"], body] = ["application/json", JSON.stringify(body)];
  const search = new URLSearchParams(Object.entries(query ?? {}).filter(([, value]) => value));
  const response = await fetch(`console/${path}?${search}`, { method, headers, body, signal }).catch((error) => {
    throw signal?.aborted ? error : new Error("the node does not answer");
  });
  if (response.ok) return response;
  if (response.status === 401 && path !== "session") session.onEnded();
  throw errorOf(await response.json().catch(() => ({ detail: `the node answered ${response.status}` })));
}

export function errorOf(problem) {
  const particulars = (problem.errors ?? []).map((e) => `${e.location?.replace("body.", "") ?? ""}: ${e.message}`);
  return Object.assign(new Error([problem.detail, ...particulars].join("; ")), { status: problem.status });
}

export async function call(method, path, options) {
  const response = await request(method, path, options);
  return response.status === 204 ? null : response.json();
}

export const get = (path, query, signal) => call("GET", `v1/${path}`, { query, signal });
export const userPath = (number) => `users/${encodeURIComponent(number)}`;

export async function logIn(token) {
  const { key, ...identity } = await call("POST", "session", { body: { token } });
  localStorage.setItem(keyName, key);
  Object.assign(session, identity);
}

export async function resume() {
  if (!localStorage.getItem(keyName)) return false;
  return call("GET", "session").then((identity) => Object.assign(session, identity), () => false);
}

export async function logOut() {
  await call("DELETE", "session").catch((error) => {
    if (error.status !== 401) throw error;
  });
  localStorage.removeItem(keyName);
}

// gather reads on until it has a page's worth, since the node may answer a search with a short or empty page.
export async function gather(path, query, size, signal) {
  const items = [];
  let next = query.after;
  do {
    const page = await get(path, { ...query, after: next, limit: size - items.length }, signal);
    items.push(...page.items);
    next = page.next;
  } while (next && items.length < size);
  return { items, next };
}

// repeat runs work until signal ends, while the page is in view. It rests at
// least four times as long as the work took, so that a console never loads a node.
export async function repeat(signal, rest, work) {
  while (!signal.aborted) {
    const began = performance.now();
    if (!document.hidden) await work();
    await new Promise((wake) => setTimeout(wake, Math.max(rest, 4 * (performance.now() - began))));
  }
}

// onActivity runs work now, and whenever something has happened on any node: the history is what they share.
// Work that fails returns false, and is tried again.
export function onActivity(signal, work) {
  let last;
  repeat(signal, 1000, async () => {
    const latest = await get("history", { limit: 10 }, signal).then(JSON.stringify, () => "failed");
    if (latest !== last && !signal.aborted) last = (await work()) === false ? null : latest;
  });
}
