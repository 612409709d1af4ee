// Calls the library over gRPC-Web, and prints how each call ended.
// Usage: node grpc_web.mjs URL DESCRIPTOR_SET
import { readFileSync } from "node:fs";
import { createFileRegistry, fromBinary } from "@bufbuild/protobuf";
import { FileDescriptorSetSchema } from "@bufbuild/protobuf/wkt";
import { createClient } from "@connectrpc/connect";
import { createGrpcWebTransport } from "@connectrpc/connect-web";
import { fromError } from "../../../clients/typescript/src/index.js";

const [baseUrl, set] = process.argv.slice(2);
const library = createFileRegistry(fromBinary(FileDescriptorSetSchema, readFileSync(set)));
const transport = createGrpcWebTransport({ baseUrl });
const client = createClient(library.getService("library.Library"), transport);

async function outcome(books) {
  const titles = [];
  try {
    for await (const book of books) titles.push(book.title);
    return { titles };
  } catch (error) {
    const { issues } = fromError(error);
    return { titles, code: error.code, issues: issues.map(({ code, detail }) => [code, detail]) };
  }
}

console.log(
  JSON.stringify([
    await outcome([client.addBook({ title: "Emma" })]),
    await outcome([client.addBook({})]),
    await outcome(client.readBook({ title: "Emma", pageCount: 2 })),
    await outcome(client.readBook({ title: "internal", pageCount: 1 })),
  ]),
);
