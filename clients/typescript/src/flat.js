// The flat error format, which has no meta and gives all faults of a request the same code.

import { envelope, issue } from "./envelope.js";
import { pathOfName } from "./field-path.js";

/** @type {Record<string, string>} */
const RENAMED = { RATE_LIMIT: "too_many_requests", INTERNAL_ERROR: "internal_server_error" };

/**
 * Throws if it is no such error.
 * @type {(error: any, status?: number) => import("./envelope.js").Envelope}
 */
export function fromFlat({ code, message, details = [] }, status) {
  if (!/^[A-Z][A-Z\d_]*$/.test(code)) throw new TypeError("not a flat code");
  if (code === "VALIDATION_ERROR") {
    /** @type {{ field?: string, message: unknown }[]} */
    const faults = details.length ? details : [{ message }];
    const issues = faults.map((it) =>
      issue("value_invalid", text(it.message), pathOfName(it.field ?? "")),
    );
    return envelope("contract", issues);
  }
  const name = RENAMED[code] ?? code.toLowerCase();
  // Only the status tells an API's own domain code from its own http code.
  const isDomain = status === 422 && name !== "unprocessable_entity";
  return envelope(isDomain ? "domain" : "http", [issue(name, text(message))]);
}

/** @type {(sent: unknown) => string} */
function text(sent) {
  if (typeof sent !== "string") throw new TypeError("not a message");
  return sent;
}
