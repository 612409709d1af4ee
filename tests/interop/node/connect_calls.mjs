// Calls the billing example with connect-es, in Node or in a page, and tells how each call ended.
import { createFileRegistry, fromBinary } from "@bufbuild/protobuf";
import { FileDescriptorSetSchema } from "@bufbuild/protobuf/wkt";
import { Code, createClient } from "@connectrpc/connect";
import { fromError } from "../../../clients/typescript/src/index.js";

export function billingClient(descriptorSet, transport) {
  const registry = createFileRegistry(fromBinary(FileDescriptorSetSchema, descriptorSet));
  return createClient(registry.getService("billing.v1.Billing"), transport);
}

/** What the call gave, or else its code, and the layer and issues of its envelope. */
export async function outcome(call) {
  try {
    return await call();
  } catch (error) {
    const { layer, issues } = fromError(error);
    return [Code[error.code], layer, ...issues.map(({ code, path }) => [code, ...path])];
  }
}

/** The calls that every transport can make, which leaves out client streams. */
export async function outcomes(client) {
  const list = async (pageSize) => {
    const numbers = [];
    for await (const { number } of client.listInvoices({ pageSize })) numbers.push(number);
    return numbers;
  };
  const preview = async () => {
    const lines = [{ description: "Smörgås", quantity: 3, unitCents: 250n }];
    const invoice = await client.previewInvoice({ invoice: { number: "N-1", lines } });
    return [invoice.lines[0].description, Number(invoice.totalCents)];
  };
  const broken = { customerEmail: "me@", lines: [{ description: "Tea" }] };
  const clerk = { headers: { authorization: "Bearer clerk" } };
  const short = () => client.payInvoice({ id: 2n, amountCents: 1n });
  return {
    unary: await outcome(preview),
    get: await outcome(async () => (await client.getInvoice({ id: 1n })).number),
    refusedGet: await outcome(() => client.getInvoice({})),
    stream: await outcome(() => list(2)),
    refusedStream: await outcome(() => list(101)),
    rules: await outcome(() => client.createInvoice({ invoice: broken })),
    taken: await outcome(() => client.createInvoice({ invoice: { number: "INV-001" } })),
    forbidden: await outcome(() => client.deleteInvoice({ id: 1n }, clerk)),
    meta: await short().catch((error) => fromError(error).issues[0].meta),
  };
}
