// Requests to the server, and the sign-in token that they carry.

const TOKEN_KEY = "tagwright.token";
const TIMEOUT_MS = 30_000;

/** Fires "signed-out" when the server no longer takes the token. */
export const access = new EventTarget();

export class ApiError extends Error {
  /**
   * @param {number} code The HTTP status, or 0 if no answer came.
   * @param {string} message
   * @param {string} [property] The property that has the error, if a change was rejected.
   */
  constructor(code, message, property) {
    super(message);
    this.code = code;
    this.property = property;
  }
}

/** @param {string | null} token */
export function keepToken(token) {
  if (token) sessionStorage.setItem(TOKEN_KEY, token);
  else sessionStorage.removeItem(TOKEN_KEY);
}

/**
 * @typedef {object} Options
 * @property {unknown} [body] A Blob is sent as it is, anything else as JSON.
 * @property {Record<string, string | number | boolean>} [query]
 * @property {Record<string, string>} [headers]
 * @property {AbortSignal} [signal] Takes the place of the usual time limit.
 */

/**
 * @param {string} method
 * @param {string} path
 * @param {Options} [options]
 * @returns {Promise<any>} The JSON answer, or null for an empty one.
 */
export async function request(method, path, options) {
  const text = await (await send(method, path, options)).text();
  return text ? JSON.parse(text) : null;
}

/**
 * @param {string} method
 * @param {string} path
 * @param {Options} [options]
 * @returns {Promise<Response>} Only a successful one.
 */
export async function send(method, path, { body, query, headers, signal } = {}) {
  const token = sessionStorage.getItem(TOKEN_KEY);
  const isJson = body !== undefined && !(body instanceof Blob);
  const pairs = Object.entries(query ?? {}).map(([key, value]) => [key, String(value)]);
  const response = await fetch(query ? `${path}?${new URLSearchParams(pairs)}` : path, {
    method,
    body: isJson ? JSON.stringify(body) : body,
    headers: {
      ...(token && { Authorization: `Bearer ${token}` }),
      ...(isJson && { "Content-Type": "application/json" }),
      ...headers,
    },
    signal: signal ?? AbortSignal.timeout(TIMEOUT_MS),
    // Keeps the browser from opening its own password prompt.
    credentials: "omit",
    cache: "no-store",
  }).catch(() => {
    throw new ApiError(0, "The server did not answer.");
  });
  if (response.ok) return response;
  if (response.status === 401) access.dispatchEvent(new Event("signed-out"));
  const error = await response.json().catch(() => ({}));
  const message = error.description ?? error.message ?? response.statusText;
  throw new ApiError(response.status, message, error.property);
}

/**
 * The objects of a streamed answer, one a line.
 * @param {Response} response
 * @returns {AsyncGenerator<any>}
 */
export async function* jsonLines(response) {
  const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader();
  let partial = "";
  while (reader) {
    const { done, value } = await reader.read();
    if (done) return;
    const lines = (partial + value).split("\n");
    partial = lines.pop() ?? "";
    for (const line of lines) yield JSON.parse(line);
  }
}

/**
 * Runs `step` until `signal` is aborted, with a pause after each run. A hidden page skips them.
 * @param {number} pauseMs
 * @param {AbortSignal} signal
 * @param {() => Promise<void>} step
 * @param {(error: unknown) => void} [failed] The shell tells of a lost server, so most need none.
 */
export async function repeat(pauseMs, signal, step, failed) {
  while (!signal.aborted) {
    if (!document.hidden) await step().catch((error) => signal.aborted || failed?.(error));
    await new Promise((resume) => setTimeout(resume, pauseMs));
  }
}
