// Calls the daemon's HTTP API. Addresses are relative, so that a proxy can serve the page under a path.

const timeoutMs = 15000;
const tokenKey = 'monro-token';

// An ApiError has the HTTP status, or 0 if there was no answer.
export class ApiError extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

// The token lasts as long as the tab.
export const setToken = (token) => sessionStorage.setItem(tokenKey, token);
export const hasToken = () => sessionStorage.getItem(tokenKey) !== null;

let clockOffsetMs = 0;

// now is the daemon's time, to within a second, whatever the browser's clock says.
export const now = () => Date.now() + clockOffsetMs;

async function call(method, path, query, body) {
  const parameters = new URLSearchParams(Object.entries(query).flatMap(([key, value]) => [value].flat().filter(Boolean).map((v) => [key, v])));
  const headers = { 'Content-Type': 'application/json' };
  if (hasToken()) headers.Authorization = `Bearer ${sessionStorage.getItem(tokenKey)}`;
  let response, reply;
  try {
    response = await fetch(`v1/${path}?${parameters}`, { method, headers, body, cache: 'no-store', signal: AbortSignal.timeout(timeoutMs) });
    reply = await response.json();
  } catch {
    throw new ApiError(0, 'The daemon does not answer.');
  }
  const offset = Date.parse(response.headers.get('Date')) - Date.now();
  clockOffsetMs = Math.abs(offset) > 2000 ? offset : 0;
  if (!response.ok) throw new ApiError(response.status, reply.message);
  return reply;
}

export const named = (collection, name) => `${collection}/${name.split('/').map(encodeURIComponent).join('/')}`;
export const get = (path, query = {}) => call('GET', path, query);
export const post = (path, body) => call('POST', path, {}, JSON.stringify(body));
export const remove = (path, query) => call('DELETE', path, query);
