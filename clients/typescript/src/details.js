// The standard details of `google.rpc`, as ProtoJSON.

import { attempt } from "./protobuf.js";
import { MAPS, unpack } from "./protojson.js";

/** @import { Fields, Message } from "./protobuf.js" */
/** @import { Detail } from "./status.js" */

/** @type {(...names: string[]) => Fields} */
const strings = (...names) =>
  Object.fromEntries(names.map((name, at) => [at + 1, [name, "string"]]));
/** @type {(name: string, fields: Fields) => Fields} */
const listOf = (name, fields) => ({ 1: [name, () => fields, true] });
const ENTRY = () => strings("key", "value");

/** @type {Record<string, Fields>} */
const TYPES = {
  "google.rpc.BadRequest": listOf("fieldViolations", {
    ...strings("field", "description", "reason"),
    4: ["localizedMessage", () => strings("locale", "message")],
  }),
  "google.rpc.ErrorInfo": { ...strings("reason", "domain"), 3: ["metadata", ENTRY, true] },
  "google.rpc.Help": listOf("links", strings("description", "url")),
  "google.rpc.LocalizedMessage": strings("locale", "message"),
  "google.rpc.PreconditionFailure": listOf("violations", strings("type", "subject", "description")),
  "google.rpc.QuotaFailure": listOf("violations", {
    ...strings("subject", "description", "apiService", "quotaMetric", "quotaId"),
    6: ["quotaDimensions", ENTRY, true],
    7: ["quotaValue", "int64"],
    8: ["futureQuotaValue", "int64"],
  }),
  "google.rpc.RequestInfo": strings("requestId", "servingData"),
  "google.rpc.ResourceInfo": strings("resourceType", "resourceName", "owner", "description"),
};

/** @type {(detail: Detail) => string} */
export const typeOf = ({ url }) => url.split("/").at(-1) ?? "";

/**
 * Undefined for any other type, and for damaged bytes.
 * @type {(detail: Detail) => Message | undefined}
 */
export function standard(detail) {
  if (!Object.hasOwn(TYPES, typeOf(detail))) return undefined;
  const fields = TYPES[typeOf(detail)];
  return attempt(() => ({ "@type": detail.url, ...tidy(unpack(fields, detail)) }));
}

/**
 * Makes objects of maps, and leaves out what is empty or a default.
 * @type {(message: Message) => Message}
 */
function tidy(message) {
  const entry = (/** @type {Message} */ { key = "", value = "" }) => [key, value];
  const members = Object.entries(message).map(([name, value]) => {
    if (MAPS.includes(name)) return [name, Object.fromEntries(value.map(entry))];
    if (name === "quotaValue" && value === "0") return [name, ""];
    if (Array.isArray(value)) return [name, value.map(tidy)];
    return [name, typeof value === "object" ? tidy(value) : value];
  });
  return Object.fromEntries(members.filter(([, value]) => Object.keys(value).length > 0));
}
