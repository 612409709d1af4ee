// Reads each status on standard input as ProtoJSON and as real libraries decode it, and prints how
// many there were.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { createFileRegistry, fromBinary } from "@bufbuild/protobuf";
import { FileDescriptorProtoSchema, file_google_protobuf_any } from "@bufbuild/protobuf/wkt";
import { loadSync } from "@grpc/proto-loader";
import { getProtoPath } from "google-proto-files";
import { fromStatus, toJson } from "../../../clients/typescript/src/index.js";

const load = (options) =>
  loadSync("google/rpc/status.proto", { includeDirs: [getProtoPath("..")], ...options });
const loaded = [{}, { defaults: true }, { bytes: String }, { bytes: Array, keepCase: true }].map(
  (options) => load(options)["google.rpc.Status"],
);

const file = loaded[0].fileDescriptorProtos
  .map((bytes) => fromBinary(FileDescriptorProtoSchema, bytes))
  .find((it) => it.package === "google.rpc");
// proto-loader's descriptors have no imports, and its type names are relative.
file.dependency = ["google/protobuf/any.proto"];
file.messageType[0].field[2].typeName = ".google.protobuf.Any";
const schema = createFileRegistry(file, () => file_google_protobuf_any).getMessage(
  "google.rpc.Status",
);

const cases = JSON.parse(readFileSync(0, "utf8"));
for (const { wire, parsed, json } of cases) {
  const bytes = Buffer.from(wire, "base64");
  const decoded = [fromBinary(schema, bytes), ...loaded.map((it) => it.deserialize(bytes))];
  for (const form of [...decoded, ...parsed, ...parsed.map((it) => JSON.stringify(it))]) {
    assert.equal(toJson(fromStatus(form)), json);
  }
}
console.log(cases.length);
