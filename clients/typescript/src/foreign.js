// An envelope for a status from a server that knows nothing of envelopes.

import { CONTRACT, contractCodeForRule, forGrpc, forStatus } from "./codes.js";
import { standard, typeOf } from "./details.js";
import { envelope, issue } from "./envelope.js";
import { parsePath } from "./field-path.js";
import { attempt } from "./protobuf.js";
import { unpack } from "./protojson.js";

/** @import { Envelope, Issue, Meta, Path } from "./envelope.js" */
/** @import { Fields, Message } from "./protobuf.js" */
/** @import { Detail } from "./status.js" */
/** @typedef {{ code: string, text: string, path: Path, meta: Meta }} Violation */

const [BAD_REQUEST, ERROR_INFO] = ["google.rpc.BadRequest", "google.rpc.ErrorInfo"];

/** @type {Fields} */
const PATH_ELEMENT = {
  2: ["fieldName", "string"],
  6: ["index", "uint64"],
  7: ["boolKey", "bool"],
  8: ["intKey", "int64"],
  9: ["uintKey", "uint64"],
  10: ["stringKey", "string"],
};
/** @type {Fields} */
const VIOLATION = {
  1: ["fieldPath", "string"],
  2: ["ruleId", "string"],
  3: ["message", "string"],
  5: ["field", () => ({ 1: ["elements", () => PATH_ELEMENT, true] })],
};

/** @type {(code: number, message: string, details: Detail[]) => Envelope} */
export function foreign(code, message, details) {
  const find = (/** @type {string} */ type) => details.find((detail) => typeOf(detail) === type);
  let violations = ofProtovalidate(find("buf.validate.Violations"));
  if (violations.length === 0) violations = ofBadRequest(find(BAD_REQUEST));

  const result = violations.length
    ? ofViolations(code, violations)
    : envelope("http", [ofTonic(code, message) ?? ofCode(code, message, find(ERROR_INFO))]);
  const expressed = find(violations.length ? BAD_REQUEST : ERROR_INFO);
  const others = details.flatMap((detail) => (detail !== expressed && standard(detail)) || []);
  const { meta } = result.issues[0];
  if (others.length) meta[Object.hasOwn(meta, "details") ? "status.details" : "details"] = others;
  return result;
}

/**
 * The gRPC code decides the HTTP status, so with most codes violations are that code's issues.
 * @type {(grpc: number, violations: Violation[]) => Envelope}
 */
function ofViolations(grpc, violations) {
  const [name, phrase] = forGrpc(grpc);
  const isContract = name === "bad_request";
  const issues = violations.map(({ code, text, path, meta }) => {
    const field = path.findLast((step) => typeof step === "string");
    const detail = text || (isContract ? CONTRACT[code] : phrase);
    return issue(isContract ? code : name, detail, path, {
      ...meta,
      ...(field !== undefined && { field }),
    });
  });
  return envelope(isContract ? "contract" : "http", issues);
}

/** @type {(code: number, message: string, info: Detail | undefined) => Issue} */
function ofCode(code, message, info) {
  const [name, phrase] = forGrpc(code);
  const { reason, metadata = {} } = (info && standard(info)) ?? {};
  const entries = Object.entries(metadata).map(([key, value]) => [
    key === "reason" ? "metadata.reason" : key,
    value,
  ]);
  return issue(name, message || phrase, [], {
    ...Object.fromEntries(entries),
    ...(reason && { reason }),
  });
}

/**
 * Statuses that tonic makes up itself, whose gRPC code hides what a REST caller would be told.
 * @type {(code: number, message: string) => Issue | undefined}
 */
function ofTonic(code, message) {
  if (code === 1 && message === "Timeout expired") return issue(...forStatus(504));
  const sizes =
    code === 8
      ? /received message.* larger than max .*\b(\d+)\b/i
      : /^Error, decoded message length too large.* (\d+)( |$)/;
  const max = message.match(sizes)?.[1];
  if (max) return issue(...forStatus(413), [], { max: Number(max) });
  const status = message.match(/^grpc-status header missing, mapped from HTTP status code (\d+)$/);
  return status ? issue(...forStatus(Number(status[1]))) : undefined;
}

/** @type {(detail: Detail | undefined) => Violation[]} */
function ofBadRequest(detail) {
  /** @type {(sent: Message) => Violation} */
  const violation = ({ field = "", description = "", reason = "", localizedMessage }) => {
    const isKnown = Object.hasOwn(CONTRACT, reason.toLowerCase());
    const code = isKnown ? reason.toLowerCase() : "value_invalid";
    return {
      code,
      text: description,
      path: parsePath(field),
      meta: {
        ...(!isKnown && reason && { reason }),
        ...(localizedMessage?.message && { localized_message: localizedMessage }),
      },
    };
  };
  return ((detail && standard(detail))?.fieldViolations ?? []).map(violation);
}

/** @type {(detail: Detail | undefined) => Violation[]} */
function ofProtovalidate(detail) {
  /** @type {(element: Message) => Path} */
  const steps = ({ fieldName, index, ...keys }) => [
    ...(fieldName ? [fieldName] : []),
    ...(index !== undefined ? [Number(index)] : Object.values(keys).slice(-1).map(String)),
  ];
  /** @type {(sent: Message) => Violation} */
  const violation = ({ fieldPath = "", ruleId: rule = "", message = "", field }) => ({
    code: contractCodeForRule(rule),
    text: message,
    path: field ? (field.elements ?? []).flatMap(steps) : parsePath(fieldPath),
    meta: rule ? { rule } : {},
  });
  const sent =
    detail && attempt(() => unpack({ 1: ["violations", () => VIOLATION, true] }, detail));
  return (sent?.violations ?? []).map(violation);
}
