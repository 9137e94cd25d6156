// Asking the daemon.

export class Refusal extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

// A list becomes a repeated parameter, and what is empty is left out.
export const parameters = (query) =>
  new URLSearchParams(
    Object.entries(query).flatMap(([name, values]) =>
      [values].flat().filter((value) => (value ?? "") !== "").map((value) => [name, value])),
  );

// Relative, so that the page works under a proxy's prefix; and without any password in the address bar.
export const urlOf = (path) => new URL(`api/v1/${path}`, location.origin + location.pathname);

async function ask(path, options) {
  const reply = await fetch(urlOf(path), { signal: AbortSignal.timeout(15000), ...options });
  if (reply.ok) return reply.json();
  const { error } = await reply.json().catch(() => ({ error: `${reply.status} ${reply.statusText}` }));
  throw new Refusal(reply.status, error);
}

export const get = (path, query = {}) => ask(`${path}?${parameters(query)}`);

export async function write(method, path, body = {}) {
  // Another site could lay its own page over the frame, and so borrow the reader's clicks.
  if (top !== self) throw new Refusal(403, "Open segd in a tab of its own to make changes.");
  return ask(path, { method, body: JSON.stringify({ by: localStorage.getItem("segd-name"), ...body }) });
}

export const unlessGone = (error) => (error.status === 404 ? null : Promise.reject(error));
