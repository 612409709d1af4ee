// The errors that gRPC clients throw, each in its own shape.

import { GRPC_NAMES } from "./codes.js";
import { attempt } from "./protobuf.js";
import { fromDocument } from "./response.js";
import { detailsOf, fromStatus } from "./status.js";
import { EnvelopeError } from "./stream.js";

/** @import { Codes, Envelope } from "./envelope.js" */
/** @import { Detail } from "./status.js" */

const DETAILS = "grpc-status-details-bin";
const UNKNOWN = 2;

/**
 * The envelope of an error from `@grpc/grpc-js`, Connect, `grpc-web` or `readStream`, or of an
 * `EventSource`'s error event. It never throws: any other value is an `internal_server_error`.
 * @template {Codes} [C=Codes]
 * @param {unknown} error
 * @returns {Envelope<C>}
 */
export function fromError(error) {
  const envelope = attempt(() => read(Object(error))) ?? fromStatus(UNKNOWN, "", []);
  return /** @type {Envelope<C>} */ (envelope);
}

/** @type {(error: Record<string, any>) => Envelope} */
function read(error) {
  if (error instanceof EnvelopeError) return error.envelope;
  if (typeof error.data === "string") return fromDocument(JSON.parse(error.data));
  const code = GRPC_NAMES.findIndex((name, number) => error.code === name || error.code === number);
  const message = [error.rawMessage, error.details, error.message].find(
    (it) => typeof it === "string",
  );
  return fromStatus(
    code < 0 ? UNKNOWN : code,
    message ?? "",
    attempt(() => details(error, code)) ?? [],
  );
}

/** @type {(error: Record<string, any>, code: number) => Detail[]} */
function details(error, code) {
  const metadata = error.metadata ?? error.meta;
  const [sent] = [
    typeof metadata?.get === "function" ? metadata.get(DETAILS) : metadata?.[DETAILS],
  ].flat();
  if (typeof sent === "string")
    return detailsOf(
      code,
      Uint8Array.from(atob(sent), (it) => it.charCodeAt(0)),
    );
  if (sent) return detailsOf(code, sent);
  // Connect's own protocol has no such header.
  return error.details.map((/** @type {{type: string, value: Uint8Array}} */ { type, value }) => ({
    url: `type.googleapis.com/${type}`,
    value,
  }));
}
