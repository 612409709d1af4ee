// Makes calls with each of Node's clients, and prints how they ended.
// Usage: node trailer_node.mjs URL DESCRIPTOR_SET CALLS HEADERS, of which the last two are JSON
import { readFileSync } from "node:fs";
import { finished } from "node:stream/promises";
import {
  createConnectTransport,
  createGrpcTransport,
  createGrpcWebTransport,
} from "@connectrpc/connect-node";
import { Client, credentials, Metadata } from "@grpc/grpc-js";
import { connectEs, loadLibrary, outcomes } from "./trailer_calls.mjs";

const [baseUrl, set] = process.argv.slice(2);
const [calls, headers] = process.argv.slice(4).map((text) => JSON.parse(text));
const library = loadLibrary(readFileSync(set));

const channel = new Client(new URL(baseUrl).host, credentials.createInsecure());
const metadata = Metadata.fromHttp2Headers(headers);
const codec = [(book) => Buffer.from(library.encode(book)), (bytes) => bytes];
const grpcJs = {
  add: (book) =>
    new Promise((resolve, reject) => {
      const end = (error) => (error ? reject(error) : resolve());
      channel.makeUnaryRequest("/library.Library/AddBook", ...codec, book, metadata, end);
    }),
  read(book, onMessage) {
    const method = "/library.Library/ReadBook";
    const stream = channel.makeServerStreamRequest(method, ...codec, book, metadata);
    return finished(stream.on("data", onMessage));
  },
};

const over = (transport) => connectEs(library, transport, headers);
const clients = {
  "grpc-js": grpcJs,
  "connect-es over gRPC": over(createGrpcTransport({ baseUrl })),
  "connect-es over gRPC-Web": over(createGrpcWebTransport({ baseUrl, httpVersion: "1.1" })),
  "connect-es over Connect": over(createConnectTransport({ baseUrl, httpVersion: "1.1" })),
};
const ends = {};
for (const [name, client] of Object.entries(clients)) ends[name] = await outcomes(client, calls);
channel.close();
console.log(JSON.stringify(ends));
