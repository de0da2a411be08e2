import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

const FOLDER = join(__dirname, "../cases");

/** Those that drop a table or a column, whose values no downgrade can bring back. */
const LOSSY = ["entity-removed", "false-rename-guess"];
const SPATIAL = ["geometry-type-widened"];
const MAKES_SCHEMA = ["enum-in-other-schema", "new-schema"];

export const sharedCases = readdirSync(FOLDER).map((name) => {
  const read = (file) => readFileSync(join(FOLDER, name, file), "utf8");
  const entities = (file) =>
    Object.values(jest.requireActual(join(FOLDER, name, file))).filter((it) => typeof it === "function");
  const { renames } = JSON.parse(read("case.json"));
  return {
    name,
    renames,
    before: entities("before.ts"),
    after: entities("after.ts"),
    seed: read("seed.sql"),
    verify: read("verify.sql"),
    lossy: LOSSY.includes(name),
    needsRights: MAKES_SCHEMA.includes(name),
    needsPostgis: SPATIAL.includes(name),
    isUnchanged: "maybe",
  };
});
