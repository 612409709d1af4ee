import { readFileSync } from "node:fs";
import * as yard from "./yard/index";

const [basePath, file] = process.argv.slice(2);
const api = new yard.YardV1YardApi(new yard.Configuration({ basePath }));
const name = { name1: "y", name2: "c" };
const body = async (error: unknown) => (error as yard.ResponseError).response.json();

const input = yard.YardV1CrateInputFromJSON(JSON.parse(readFileSync(file, "utf8")));
const create = (crate: yard.YardV1CrateInput) =>
  api.yardCreateCrate({ parent: "y", crateId: "c", yardV1CrateInput: crate });
await create(input);
const patch = yard.YardV1CratePatchFromJSON({ longTitle: "Ash" });
await api.yardUpdateCrate({ ...name, yardV1CratePatch: patch });
const crate = await api.yardGetCrate(name);
const sizes = [yard.YardV1Size.SizeSmall, yard.YardV1Size.SizeLarge];
const list = await api.yardListCrates({ parent: "y", pageSize: 5, sizes, after: crate.serial });
await api.yardUploadLabel({ ...name, body: await api.yardDownloadLabel(name) });
await api.yardNotify({ yardV1PhoneInput: { number: "112" } });
await api.yardDeleteCrate(name);

const refusal = await create({ ...input, letters: "1" }).catch(body);
const [issue] = yard.YardCreateCrateFailureFromJSON(refusal).issues;
const [gone] = yard.YardGetCrateFailureFromJSON(await api.yardGetCrate(name).catch(body)).issues;
// @ts-expect-error: this operation does not raise it.
gone.code === "unique";

const isTypedCode = issue.code === yard.YardCreateCrateCode.ValueInvalid;
console.log(
  JSON.stringify({
    crate: yard.YardV1CrateToJSON(crate),
    listed: list.crates?.[0].name,
    refused: { isTypedCode, path: issue.path, rule: issue.meta.rule },
    isNotFound: gone.code === yard.YardGetCrateCode.NotFound,
  }),
);
