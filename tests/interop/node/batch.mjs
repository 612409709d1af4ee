// Sends the batch on standard input to the billing example, and prints for each item its invoice's
// number or its envelope.
// Usage: node batch.mjs HOST:PORT DESCRIPTOR_SET rest|connect-json|connect-binary|grpc-es|grpc-js LANGUAGE
import { readFileSync } from "node:fs";
import { promisify } from "node:util";
import { createFileRegistry, fromBinary, fromJson } from "@bufbuild/protobuf";
import { FileDescriptorSetSchema } from "@bufbuild/protobuf/wkt";
import { createClient } from "@connectrpc/connect";
import { createConnectTransport, createGrpcTransport } from "@connectrpc/connect-node";
import { credentials, loadPackageDefinition, Metadata } from "@grpc/grpc-js";
import { loadFileDescriptorSetFromBuffer } from "@grpc/proto-loader";
import { fromStatus, toJson } from "../../../clients/typescript/src/index.js";

const [address, file, client, language] = process.argv.slice(2);
const [baseUrl, set] = [`http://${address}`, readFileSync(file)];
const headers = { "accept-language": language };
const batch = JSON.parse(readFileSync(0, "utf8"));

async function rest() {
  const response = await fetch(`${baseUrl}/api/v1/invoices:batchCreate`, {
    method: "POST",
    headers: { ...headers, "content-type": "application/json" },
    body: JSON.stringify(batch),
  });
  return (await response.json()).outcomes;
}

async function connectEs(transport) {
  const registry = createFileRegistry(fromBinary(FileDescriptorSetSchema, set));
  const service = registry.getService("billing.v1.Billing");
  const request = fromJson(service.method.batchCreateInvoices.input, batch);
  const billing = createClient(service, transport(registry));
  const { outcomes } = await billing.batchCreateInvoices(request, { headers });
  return outcomes.map(({ result }) => ({ [result.case]: result.value }));
}

const connect = (useBinaryFormat) => (registry) =>
  createConnectTransport({
    baseUrl,
    httpVersion: "1.1",
    useBinaryFormat,
    jsonOptions: { registry },
  });

async function grpcJs() {
  const { Billing } = loadPackageDefinition(loadFileDescriptorSetFromBuffer(set)).billing.v1;
  const billing = new Billing(address, credentials.createInsecure());
  const call = promisify(billing.batchCreateInvoices).bind(billing);
  const { outcomes } = await call(batch, Metadata.fromHttp2Headers(headers));
  billing.close();
  return outcomes;
}

const outcomes = await {
  rest,
  "connect-json": () => connectEs(connect(false)),
  "connect-binary": () => connectEs(connect(true)),
  "grpc-es": () => connectEs(() => createGrpcTransport({ baseUrl })),
  "grpc-js": grpcJs,
}[client]();
const read = ({ invoice, error }) => {
  const envelope = fromStatus(error);
  return envelope ? toJson(envelope) : invoice.number;
};
console.log(JSON.stringify(outcomes.map(read)));
