// Has to compile against the types that openapi-typescript makes of the billing example's document.
import createClient from "openapi-fetch";
import type { paths } from "./generated/billing.js";

const client = createClient<paths>();
const params = { path: { id: "2" } };

export async function patch(): Promise<string | undefined> {
  const body = { customerEmail: "a@example.com" };
  const { data, error } = await client.PATCH("/api/v1/invoices/{id}", { params, body });
  // @ts-expect-error: a new invoice needs a number.
  await client.POST("/api/v1/invoices", { body: { invoice: body } });
  // @ts-expect-error: a line is replaced whole, so it needs a quantity.
  await client.PATCH("/api/v1/invoices/{id}", { params, body: { lines: [{}] } });
  return data?.number ?? error?.issues[0]?.code;
}
