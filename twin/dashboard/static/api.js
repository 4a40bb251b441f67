// Requests to the dashboard's own server. The token is kept for this tab only.

const TOKEN_KEY = "geotwin-token";
const ANSWER_MS = 15000;

/** The server answered, and said no. Any other error means that it did not answer. */
export class Refusal extends Error {
  constructor(status, detail) {
    super(typeof detail === "string" ? detail : `The server answered ${status}.`);
    this.status = status;
  }
}

export const hasToken = () => sessionStorage.getItem(TOKEN_KEY) !== null;
export const setToken = (token) => sessionStorage.setItem(TOKEN_KEY, token.trim());

async function request(route, query = {}, options = {}) {
  const headers = { ...options.headers };
  if (hasToken()) headers.Authorization = `Bearer ${sessionStorage.getItem(TOKEN_KEY)}`;
  const given = Object.entries(query).filter(([, value]) => value);
  const response = await fetch(`api/${route}?${new URLSearchParams(given)}`, { ...options, headers });
  if (response.ok) return response;
  throw new Refusal(response.status, (await response.json().catch(() => ({}))).detail);
}

export async function get(route, query) {
  return (await request(route, query, { signal: AbortSignal.timeout(ANSWER_MS) })).json();
}

export async function post(route, body) {
  const options = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  return (await request(route, {}, options)).json();
}

export async function download(route, query, name) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(await (await request(route, query)).blob());
  link.download = name;
  link.click();
  URL.revokeObjectURL(link.href);
}
