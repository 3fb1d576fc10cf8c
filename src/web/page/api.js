// Requests and event streams. Addresses are relative, so the page also works under a proxy's prefix.

/** The gateway sends something every 5 s. */
const SILENCE_MS = 12000;
const RETRY_MS = 1000;

let requests = new AbortController();

/** A request that still waits in the browser must not go out minutes later, when the network is back. */
export function abandonRequests() {
  requests.abort();
  requests = new AbortController();
}

/**
 * Never throws: without an answer, the status is `lost`.
 * @param {string} path
 * @param {string} body
 * @returns {Promise<Result>}
 */
export async function post(path, body = "") {
  try {
    return await (await fetch(path, { method: "POST", body, signal: requests.signal })).json();
  } catch {
    return { status: "lost", error: "it may or may not have taken effect" };
  }
}

/**
 * @typedef {object} StreamListener
 * @property {(name: string, data: any) => void} event
 * @property {(status: number, error: string) => void} broken the HTTP status, or 0
 */

/**
 * @param {ReadableStream<Uint8Array>} body
 * @param {(name: string, data: unknown) => void} deliver
 */
async function readEvents(body, deliver) {
  const reader = body.getReader();
  const decoder = new TextDecoder();
  for (let rest = "", piece; !(piece = await reader.read()).done;) {
    const events = (rest + decoder.decode(piece.value, { stream: true })).split("\n\n");
    rest = events.pop() ?? "";
    for (const event of events) {
      const [name = "", data = ""] = event.split("\n");
      deliver(name.slice("event: ".length), JSON.parse(data.slice("data: ".length)));
    }
  }
}

/**
 * Follows a stream, and opens it again when it breaks. EventSource would not tell a refusal from a lost connection.
 * @param {string} path
 * @param {StreamListener} listener
 * @returns {() => void} stops it
 */
export function follow(path, listener) {
  let stopped = false;
  let attempt = new AbortController();
  let timer = 0;

  function expectMore() {
    clearTimeout(timer);
    timer = setTimeout(() => attempt.abort(), SILENCE_MS);
  }

  async function open() {
    let [status, error] = [0, ""];
    attempt = new AbortController();
    expectMore();
    try {
      const response = await fetch(path, { signal: attempt.signal, cache: "no-store" });
      if (!response.ok || !response.body) {
        status = response.status;
        error = (await response.json()).error;
      } else {
        await readEvents(response.body, (name, data) => {
          expectMore();
          listener.event(name, data);
        });
      }
    } catch {
      attempt.abort();
    }
    if (stopped) return;
    clearTimeout(timer);
    timer = setTimeout(open, RETRY_MS);
    listener.broken(status, error);
  }

  open();
  return () => {
    stopped = true;
    clearTimeout(timer);
    attempt.abort();
  };
}
