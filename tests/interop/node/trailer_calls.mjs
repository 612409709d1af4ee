// Makes the library's calls fail through any client, in Node or in a page, and reads each error.
import { create, createFileRegistry, fromBinary, toBinary } from "@bufbuild/protobuf";
import { FileDescriptorSetSchema } from "@bufbuild/protobuf/wkt";
import { createClient } from "@connectrpc/connect";
import { fromError } from "../../../clients/typescript/src/index.js";

export function loadLibrary(descriptorSet) {
  const registry = createFileRegistry(fromBinary(FileDescriptorSetSchema, descriptorSet));
  const Book = registry.getMessage("library.Book");
  return {
    service: registry.getService("library.Library"),
    encode: (book) => toBinary(Book, create(Book, book)),
  };
}

export function connectEs({ service }, transport, headers) {
  const client = createClient(service, transport);
  return {
    add: (book) => client.addBook(book, { headers }),
    async read(book, onMessage) {
      for await (const _ of client.readBook(book, { headers })) onMessage();
    },
  };
}

/**
 * For each call, how many messages came and the envelope of its error. A client has `add(book)` and
 * `read(book, onMessage)`, whose promises are rejected with the client's own error.
 */
export async function outcomes(client, calls) {
  const ends = {};
  for (const [name, { method, book }] of Object.entries(calls)) {
    let messages = 0;
    try {
      await client[method](book, () => messages++);
    } catch (error) {
      ends[name] = { messages, envelope: fromError(error) };
    }
  }
  return ends;
}
