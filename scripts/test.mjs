// Builds, runs the suite, and runs the main tests of entities once more on TypeORM 0.3. Arguments go to Jest.
import { spawnSync } from "node:child_process";
import { createRequire } from "node:module";

const jest = createRequire(import.meta.url).resolve("jest/bin/jest");
const given = process.argv.slice(2);
const ENTITY_TESTS = ["autogenerate/(shared-cases|typeorm-agreement|behaviour)", "data/(orm|lookups)"];

function run(args, env = {}) {
  const { status } = spawnSync(process.execPath, args, { stdio: "inherit", env: { ...process.env, ...env } });
  if (status !== 0) process.exit(status ?? 1);
}

run(["scripts/build.mjs"]);
run([jest, ...given]);
if (given.length === 0) run([jest, ...ENTITY_TESTS], { REVGRAPH_TEST_TYPEORM: "0.3" });
