// Zod checks each request and each response.
import { readFileSync } from "node:fs";
import { client } from "./yard/client.gen";
import * as yard from "./yard/index";

const [baseUrl, file] = process.argv.slice(2);
client.setConfig({ baseUrl });
const path = { "name-1": "y", "name-2": "c" };
const throwOnError = true;

const input: yard.YardV1CrateInput = JSON.parse(readFileSync(file, "utf8"));
const create = (body: yard.YardV1CrateInput) =>
  yard.yardCreateCrate({ path: { parent: "y" }, query: { crateId: "c" }, body });
await create(input);
await yard.yardUpdateCrate({ path, body: { longTitle: "Ash" }, throwOnError });
const { data: crate } = await yard.yardGetCrate({ path, throwOnError });
const { data: list } = await yard.yardListCrates({
  path: { parent: "y" },
  query: { pageSize: 5, sizes: ["SIZE_SMALL", "SIZE_LARGE"], after: crate.serial },
  throwOnError,
});
const { data: label } = await yard.yardDownloadLabel({ path, throwOnError });
// hey-api's Zod schema for bytes is a string, which its own Blob fails.
await yard.yardUploadLabel({ path, body: label, requestValidator: undefined, throwOnError });
await yard.yardNotify({ body: { number: "112" }, throwOnError });
await yard.yardDeleteCrate({ path, throwOnError });

const issue = (await create({ ...input, letters: "1" })).error?.issues[0];
const gone = (await yard.yardGetCrate({ path })).error?.issues[0];
// @ts-expect-error: misspelt.
gone?.code === "not_fuond";

const isTypedCode = issue?.code === "value_invalid";
console.log(
  JSON.stringify({
    crate,
    listed: list.crates?.[0].name,
    refused: { isTypedCode, path: issue?.path, rule: issue?.meta.rule },
    isNotFound: gone?.code === "not_found",
  }),
);
