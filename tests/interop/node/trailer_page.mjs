// The script of a page that makes calls with each of the browser's clients.
import { createConnectTransport, createGrpcWebTransport } from "@connectrpc/connect-web";
import { GrpcWebFetchTransport } from "@protobuf-ts/grpcweb-transport";
import { GrpcWebClientBase, MethodDescriptor } from "grpc-web";
import { connectEs, loadLibrary, outcomes } from "./trailer_calls.mjs";

const unchanged = (bytes) => bytes;

function grpcWeb({ encode }, baseUrl, headers) {
  // It reads a stream in its text format only.
  const client = new GrpcWebClientBase({ format: "text" });
  const request = (name, kind, book) => {
    const path = `/library.Library/${name}`;
    const method = new MethodDescriptor(path, kind, Object, Object, encode, unchanged);
    return [baseUrl + path, book, { ...headers }, method];
  };
  return {
    add: (book) => client.unaryCall(...request("AddBook", "unary", book)),
    read: (book, onMessage) =>
      new Promise((resolve, reject) => {
        const stream = client.serverStreaming(...request("ReadBook", "server_streaming", book));
        stream.on("data", onMessage).on("error", reject).on("end", resolve);
      }),
  };
}

function protobufTs({ encode }, baseUrl, headers) {
  const transport = new GrpcWebFetchTransport({ baseUrl, format: "binary", meta: headers });
  const options = transport.mergeOptions();
  const method = (name) => ({
    name,
    service: { typeName: "library.Library" },
    I: { toBinary: encode },
    O: { fromBinary: unchanged },
  });
  return {
    add: async (book) => await transport.unary(method("AddBook"), book, options),
    async read(book, onMessage) {
      const call = transport.serverStreaming(method("ReadBook"), book, options);
      call.responses.onMessage(onMessage);
      await call;
    },
  };
}

globalThis.callLibrary = async ({ baseUrl, set, calls, headers }) => {
  const library = loadLibrary(Uint8Array.from(set));
  const over = (transport) => connectEs(library, transport, headers);
  const clients = {
    "grpc-web": grpcWeb(library, baseUrl, headers),
    "protobuf-ts": protobufTs(library, baseUrl, headers),
    "connect-es over gRPC-Web": over(createGrpcWebTransport({ baseUrl })),
    "connect-es over Connect": over(createConnectTransport({ baseUrl })),
  };
  const ends = {};
  for (const [name, client] of Object.entries(clients)) ends[name] = await outcomes(client, calls);
  return ends;
};
