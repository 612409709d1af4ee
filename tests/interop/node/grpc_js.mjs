// Makes one call whose encoded request is on standard input, and prints the envelope of its failure.
// Usage: node grpc_js.mjs HOST:PORT /package.Service/Method [NAME VALUE]...
import { readFileSync } from "node:fs";
import { Client, credentials, Metadata } from "@grpc/grpc-js";
import { fromError, toJson } from "../../../clients/typescript/src/index.js";

const [address, method, ...pairs] = process.argv.slice(2);
const metadata = new Metadata();
for (let at = 0; at < pairs.length; at += 2) metadata.add(pairs[at], pairs[at + 1]);

/** @param {Buffer} bytes */
const unchanged = (bytes) => bytes;
const client = new Client(address, credentials.createInsecure());
client.makeUnaryRequest(method, unchanged, unchanged, readFileSync(0), metadata, (error) => {
  if (error) process.stdout.write(toJson(fromError(error)));
  client.close();
});
