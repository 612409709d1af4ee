// A call that ended on the client's side. Nothing is known of what the server did.

import { envelope, issue } from "./envelope.js";
import { attempt } from "./protobuf.js";

/** `fetch` fails with a plain TypeError, which each engine words in its own way. */
const FETCH_FAILED =
  /^(fetch failed|failed to fetch|load failed|network ?(error|request)|terminated)/i;
const SOCKET_FAILED = /^(ERR_NETWORK|ECONN|ENOTFOUND|EAI_AGAIN|E(HOST|NET)UNREACH|EPIPE|UND_ERR_)/;

/** @type {[cause: string, detail: string, shows: (error: any) => boolean][]} */
const CAUSES = [
  [
    "timeout",
    "No answer came in time",
    ({ name, code }) => name === "TimeoutError" || code === "ECONNABORTED" || code === "ETIMEDOUT",
  ],
  [
    "aborted",
    "The call was cancelled",
    ({ name, code }) => name === "AbortError" || code === "ERR_CANCELED",
  ],
  [
    "network",
    "The server could not be reached",
    ({ name, code, message, status }) =>
      status === 0 ||
      name === "NetworkError" ||
      SOCKET_FAILED.test(code) ||
      (name === "TypeError" && FETCH_FAILED.test(message)),
  ],
  [
    "event_source",
    "The event stream was refused or lost",
    (event) => event.type === "error" && "target" in event,
  ],
];

/**
 * The code is a built-in one, so that it is among every API's `Codes`.
 * @type {(errors: unknown[]) => import("./envelope.js").Envelope}
 */
export function unanswered(errors) {
  const known = CAUSES.find(([, , shows]) => errors.some((it) => attempt(() => shows(it))));
  const [cause, detail] = known ?? ["unknown", "No answer could be read"];
  return envelope("http", [issue("client_closed_request", detail, [], { cause })]);
}
