// Gives the package each HTTP client's failures.
// Usage: node http_clients.mjs URL CLOSED_URL ERROR_FORMAT HEY_API_SDK
import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { ConnectError } from "@connectrpc/connect";
import axios from "axios";
import ky from "ky";
import createClient from "openapi-fetch";
import { fromError, readEnvelope } from "../../../clients/typescript/src/index.js";

const [url, closed, format, sdkPath] = process.argv.slice(2);
const { shopPlaceOrder } = await import(sdkPath);
const PATH = "/v1/orders";
const headers = { "content-type": "application/json" };

const withAxios = (responseType) => (base, body, options) =>
  axios.post(base + PATH, body, { proxy: false, responseType, ...options });
const openapiFetch = (baseUrl, body, { signal }) =>
  createClient({ baseUrl }).POST(PATH, { body, signal });
const heyApi = (baseUrl, body, { signal }) => shopPlaceOrder({ baseUrl, body, signal });
const plain = (base, body, { signal }) =>
  fetch(base + PATH, { method: "POST", headers, body: JSON.stringify(body), signal });

/** Those that have read the body, and know the status. */
const READ = {
  axios: withAxios("json"),
  "axios, text": withAxios("text"),
  "axios, bytes": withAxios("arraybuffer"),
  ky: (base, json, options) => ky.post(base + PATH, { json, ...options }),
  "openapi-fetch": openapiFetch,
  "hey-api": heyApi,
  "fetch, read": (...given) =>
    plain(...given).then(async (response) => ({ response, body: await response.text() })),
};
const UNREAD = { fetch: plain, "axios, stream": withAxios("stream") };
const BODIES = {
  "openapi-fetch's error": async (...given) => (await openapiFetch(...given)).error,
  "hey-api, thrown": (baseUrl, body) => shopPlaceOrder({ baseUrl, body, throwOnError: true }),
  text: async (...given) => (await plain(...given)).text(),
};

const brief = ({ layer, issues }) =>
  issues.map(({ code, pointer, meta }) => [layer, code, meta.cause ?? pointer]);

async function expect(clients, [base, body, options = () => ({})], issues) {
  for (const [name, call] of Object.entries(clients)) {
    const outcome = await call(base, body, options()).catch((error) => error);
    if (!(name in UNREAD)) assert.deepEqual([name, brief(fromError(outcome))], [name, issues]);
    assert.deepEqual([name, brief(await readEnvelope(outcome))], [name, issues]);
  }
}
const order = (sku) => ({ phone: "1", items: [{ sku }] });
const unanswered = (cause) => [["http", "client_closed_request", cause]];
const [whole, all] = [
  { ...READ, ...UNREAD },
  { ...READ, ...UNREAD, ...BODIES },
];

await expect(
  all,
  [url, { email: "me@", items: [{ sku: "x" }] }],
  [
    ["contract", "value_invalid", "/email"],
    ["contract", format === "flat" ? "value_invalid" : "string_too_short", "/items/0/sku"],
  ],
);
await expect(all, [url, order("crash")], [["http", "internal_server_error", ""]]);

const proxy = createServer((_, response) => response.writeHead(403).end("<html>No</html>"));
await once(proxy.listen(0, "127.0.0.1"), "listening");
await expect(whole, [`http://127.0.0.1:${proxy.address().port}`, {}], [["http", "forbidden", ""]]);
proxy.close().closeAllConnections();

const never = (options) => [url, order("never"), options];
await expect(whole, [closed, {}], unanswered("network"));
await expect(
  whole,
  never(() => ({ signal: AbortSignal.abort() })),
  unanswered("aborted"),
);
await expect(
  { axios: READ.axios, ky: READ.ky },
  never(() => ({ timeout: 20 })),
  unanswered("timeout"),
);
await expect(
  { plain, openapiFetch, heyApi },
  never(() => ({ signal: AbortSignal.timeout(20) })),
  unanswered("timeout"),
);

// Connect's transports wrap what `fetch` threw like this.
const connect = (...given) => plain(...given).catch((error) => ConnectError.from(error));
await expect({ connect }, [closed, {}], unanswered("network"));
