// node scripts/test.mjs <quick|full> [arguments for Jest]. The two sets share no test.
import { spawnSync } from "node:child_process";
import { createRequire } from "node:module";
import { findProgram, postgisPrograms } from "../test/support/programs.cjs";

const jest = createRequire(import.meta.url).resolve("jest/bin/jest");
const [set, ...given] = process.argv.slice(2);

const SLOW = [
  "autogenerate/(own-cases|object|random-schemas|typeorm-agreement|extension-types)",
  "package/(tarball|git-install|bundle)",
  "adoption/(init|baseline|import-typeorm)",
  "loader/test/edits",
  "production/(races|crashes|previews)",
  "branches/merge",
  "squash/(contents|history)",
  "runner/(tls|one-rewrite)",
  "online/traffic",
  "lint/corpus",
  "tenants/(fleet|entities|two-servers)",
];
const ON_TYPEORM_0_3 = ["autogenerate/(shared-cases|typeorm-agreement|behaviour)", "data/(orm|lookups)"];
const MANAGED = [
  "autogenerate/(shared-cases|own-cases|object|behaviour|random-schemas|no-silent-loss)",
  "test/(data|production|operations)",
  "runner/(lock|statements)",
  "online/(forms|failures)",
  "tenants/fleet",
];
const ONLINE = ["autogenerate/(shared-cases|random-schemas)"];
/** The single ones have steps with no online form, which autogenerate has to foresee. */
const ONLINE_SEEDS = "1-15,107,151,260";

const RUNS = {
  quick: [{ args: ["--testPathIgnorePatterns", ...SLOW] }],
  full: [
    { args: SLOW },
    { args: ON_TYPEORM_0_3, env: { REVGRAPH_TEST_TYPEORM: "0.3" } },
    { args: ONLINE, env: { REVGRAPH_TEST_ONLINE: "1", REVGRAPH_TEST_SEEDS: ONLINE_SEEDS } },
    ...(findProgram("pgbouncer") ? [{ args: MANAGED, env: { REVGRAPH_TEST_PROFILE: "managed" } }] : []),
  ],
};

const NEEDED = {
  pgbouncer: "the tests behind a pooler, and the managed profile",
  psql: "the tests that run scripts",
  openssl: "the TLS tests",
};

function run(args, env = {}) {
  const { status } = spawnSync(process.execPath, args, { stdio: "inherit", env: { ...process.env, ...env } });
  if (status !== 0) process.exit(status ?? 1);
}

run(["scripts/build.mjs"]);
for (const { args, env } of given.length > 0 ? [{ args: given }] : RUNS[set]) run([jest, ...args], env);
for (const [program, tests] of Object.entries(NEEDED))
  if (!findProgram(program)) console.log(`Skipped, since ${program} is not installed: ${tests}.`);
if (!postgisPrograms()) console.log("Skipped, since PostGIS is not installed: the tests of spatial types.");
