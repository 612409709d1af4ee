// Calls the billing example with connect-node, and prints how each call ended.
// Usage: node connect_node.mjs URL DESCRIPTOR_SET json|binary identity|gzip 1.1|2
import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { compressionGzip, createConnectTransport } from "@connectrpc/connect-node";
import { billingClient, outcome, outcomes } from "./connect_calls.mjs";

const [baseUrl, set, codec, compression, httpVersion] = process.argv.slice(2);
const transport = createConnectTransport({
  baseUrl,
  httpVersion,
  useBinaryFormat: codec === "binary",
  useHttpGet: true,
  sendCompression: compression === "gzip" ? compressionGzip : undefined,
  compressMinBytes: 0,
  defaultTimeoutMs: 60_000,
});
const client = billingClient(readFileSync(set), transport);

const fresh = () => ({ invoice: { number: randomUUID().slice(0, 18) } });
async function* each(...messages) {
  for (const message of messages) yield await message;
}
const upload = (messages, options) =>
  outcome(async () => (await client.importInvoices(messages, options)).created);

const ends = {
  ...(await outcomes(client)),
  upload: await upload(each(fresh(), fresh())),
  refusedUpload: await upload(each(fresh(), {})),
  stalledUpload: await upload(each(fresh(), new Promise(() => {})), { timeoutMs: 200 }),
};
console.log(JSON.stringify(ends));
