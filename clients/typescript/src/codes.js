// The built-in codes that a client has to make issues of itself.

/**
 * Each code's name is its phrase in snake_case.
 * @type {Record<number, string>}
 */
const HTTP = {
  400: "Bad Request",
  401: "Unauthorized",
  402: "Payment Required",
  403: "Forbidden",
  404: "Not Found",
  405: "Method Not Allowed",
  406: "Not Acceptable",
  408: "Request Timeout",
  409: "Conflict",
  410: "Gone",
  412: "Precondition Failed",
  413: "Content Too Large",
  415: "Unsupported Media Type",
  422: "Unprocessable Entity",
  423: "Locked",
  429: "Too Many Requests",
  431: "Request Header Fields Too Large",
  499: "Client Closed Request",
  500: "Internal Server Error",
  501: "Not Implemented",
  502: "Bad Gateway",
  503: "Service Unavailable",
  504: "Gateway Timeout",
};

/** @type {Record<string, string>} */
export const CONTRACT = {
  field_missing: "Required",
  field_unknown: "Unknown field",
  type_invalid: "Invalid type",
  value_invalid: "Invalid value",
  value_null: "Cannot be null",
  string_too_short: "Too short",
  string_too_long: "Too long",
  number_too_small: "Too small",
  number_too_large: "Too large",
  array_too_small: "Too few items",
  array_too_large: "Too many items",
  depth_exceeded: "Too deeply nested",
};

/** In the order of their numbers, each with its HTTP status. */
const GRPC = {
  OK: 500,
  CANCELLED: 499,
  UNKNOWN: 500,
  INVALID_ARGUMENT: 400,
  DEADLINE_EXCEEDED: 504,
  NOT_FOUND: 404,
  ALREADY_EXISTS: 409,
  PERMISSION_DENIED: 403,
  RESOURCE_EXHAUSTED: 429,
  FAILED_PRECONDITION: 400,
  ABORTED: 409,
  OUT_OF_RANGE: 400,
  UNIMPLEMENTED: 501,
  INTERNAL: 500,
  UNAVAILABLE: 503,
  DATA_LOSS: 500,
  UNAUTHENTICATED: 401,
};
export const GRPC_NAMES = Object.keys(GRPC);

const RULES = {
  field_missing: ["required"],
  string_too_short: ["min_len", "min_bytes"],
  string_too_long: ["max_len", "max_bytes"],
  number_too_small: ["gt", "gte"],
  number_too_large: ["lt", "lte"],
  array_too_small: ["min_items", "min_pairs"],
  array_too_large: ["max_items", "max_pairs"],
};

/** @type {(status: number) => [code: string, detail: string]} */
export function forStatus(status) {
  const phrase =
    HTTP[status] ?? HTTP[status >= 400 && status < 600 ? status - (status % 100) : 502];
  return [phrase.toLowerCase().replaceAll(" ", "_"), phrase];
}

/** @type {(code: number) => [code: string, detail: string]} */
export const forGrpc = (code) => forStatus(Object.values(GRPC)[code] ?? 500);

/** @type {(rule: string) => string} */
export function contractCodeForRule(rule) {
  const name = rule.split(".").at(-1) ?? "";
  return Object.entries(RULES).find(([, names]) => names.includes(name))?.[0] ?? "value_invalid";
}
