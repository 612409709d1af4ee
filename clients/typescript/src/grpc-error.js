// The errors that gRPC clients throw, each in its own shape.

import { GRPC_NAMES } from "./codes.js";
import { attempt } from "./protobuf.js";
import { binaryValue, detailsOf, fromParts, fromTrailer } from "./status.js";

/** @import { Envelope } from "./envelope.js" */
/** @import { Detail } from "./status.js" */

const DETAILS = "grpc-status-details-bin";
const UNKNOWN = 2;

/**
 * Undefined for anything but a status.
 * @type {(error: any) => Envelope | undefined}
 */
export function fromGrpcError(error) {
  const code = GRPC_NAMES.findIndex((name, number) => error.code === name || error.code === number);
  // A DOMException has a small number for a code too.
  if (code < 0 || error[Symbol.toStringTag] === "DOMException") return undefined;
  // Connect calls whatever was thrown on this side UNKNOWN, and keeps it as the cause.
  if (code === UNKNOWN && error.name === "ConnectError" && error.cause !== undefined)
    return undefined;
  const message = [error.rawMessage, error.details, error.message].find(
    (it) => typeof it === "string",
  );
  const metadata = error.metadata ?? error.meta;
  const sent = attempt(() => details(error, code, metadata)) ?? [];
  return fromParts(code, message ?? "", sent, fromTrailer(metadata));
}

/** @type {(error: Record<string, any>, code: number, metadata: unknown) => Detail[]} */
function details(error, code, metadata) {
  const sent = binaryValue(metadata, DETAILS);
  if (sent) return detailsOf(code, sent);
  // Connect's own protocol has no such header.
  return error.details.map((/** @type {{type: string, value: Uint8Array}} */ { type, value }) => ({
    url: `type.googleapis.com/${type}`,
    value,
  }));
}
