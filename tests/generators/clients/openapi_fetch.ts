import { readFileSync } from "node:fs";
import createClient from "openapi-fetch";
import type { components, paths } from "./yard";

type Input = components["schemas"]["yard.v1.Crate-Input"];

const [baseUrl, file] = process.argv.slice(2);
const client = createClient<paths>({ baseUrl });
const [CRATES, CRATE] = [
  "/v1/yards/{parent}/crates",
  "/v1/yards/{name-1}/crates/{name-2}",
] as const;
const params = { path: { "name-1": "y", "name-2": "c" } };

const input: Input = JSON.parse(readFileSync(file, "utf8"));
const create = (body: Input) =>
  client.POST(CRATES, { params: { path: { parent: "y" }, query: { crateId: "c" } }, body });
await create({ ...input, cents: 5, extra: { a: [1.5, "x"] } });
await client.PATCH(CRATE, { params, body: { longTitle: "Ash" } });
const { data: crate } = await client.GET(CRATE, { params });
const { data: list } = await client.GET(CRATES, {
  params: {
    path: { parent: "y" },
    query: { pageSize: 5, sizes: ["SIZE_SMALL", "SIZE_LARGE"], after: crate?.serial },
  },
});
const { data: label } = await client.GET(`${CRATE}:label`, { params, parseAs: "blob" });
await client.PUT(`${CRATE}:label`, {
  params,
  // openapi-typescript has no type for bytes.
  body: "",
  bodySerializer: () => label,
  headers: { "content-type": "application/octet-stream" },
});
await client.POST("/v1/notify", { body: { number: "112" } });
await client.DELETE(CRATE, { params });

const issue = (await create({ ...input, letters: "1" })).error?.issues[0];
const gone = (await client.GET(CRATE, { params })).error?.issues[0];
// @ts-expect-error: misspelt.
gone?.code === "not_fuond";

const isTypedCode = issue?.code === "value_invalid";
console.log(
  JSON.stringify({
    crate,
    listed: list?.crates?.[0].name,
    refused: { isTypedCode, path: issue?.path, rule: issue?.meta.rule },
    isNotFound: gone?.code === "not_found",
  }),
);
