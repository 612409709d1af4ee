import protobuf from "protobufjs";

const root = protobuf.loadSync(`${import.meta.dirname}/../../proto/tonic_issues/v1/issues.proto`);
const status = "message Status { repeated Any details = 3; }";
const any = "message Any { string type = 1; bytes value = 2; }";
protobuf.parse(`syntax = "proto3"; ${status} ${any}`, root);

/** @type {(type: string, bytes: Uint8Array) => any} */
const decode = (type, bytes) => root.lookupType(type).decode(bytes);

/**
 * The document that a REST caller gets, or undefined if the server sent no envelope.
 * @param {import("@grpc/grpc-js").ServiceError} error
 */
export function envelope(error) {
  const [bytes = ""] = error.metadata.get("grpc-status-details-bin");
  /** @type {{type: string, value: Uint8Array}[]} */
  const details = decode(".Status", Buffer.from(bytes)).details;
  const ours = details.find(({ type }) => type.endsWith("/tonic_issues.v1.Envelope"));
  if (!ours) return undefined;
  const { layer, issues, omitted } = decode("tonic_issues.v1.Envelope", ours.value);
  const name = ["", "http", "contract", "domain"][layer];
  return { layer: name, issues: issues.map(issue), ...(omitted ? { omitted } : {}) };
}

/** @param {{code: string, detail: string, path: any[], meta: any}} sent */
function issue({ code, detail, path: steps, meta }) {
  const path = steps.map((step) => step[step.kind]);
  const escaped = path.map((step) => `/${`${step}`.replaceAll("~", "~0").replaceAll("/", "~1")}`);
  return { code, detail, path, pointer: escaped.join(""), meta: object(meta?.fields ?? {}) };
}

/** @type {(fields: Record<string, any>) => object} */
function object(fields) {
  const keys = Object.keys(fields).sort();
  return Object.fromEntries(keys.map((key) => [key, plain(fields[key])]));
}

/** @type {(value: any) => unknown} */
function plain(value) {
  if (value.kind === "structValue") return object(value.structValue.fields);
  if (value.kind === "listValue") return value.listValue.values.map(plain);
  return value.kind === "nullValue" ? null : value[value.kind];
}
