import { findProgram } from "../test/support/programs.cjs";
import { idOf, writeHistory } from "./histories.mjs";
import { race, requireEqual, scaling, target, timed } from "./measure.mjs";
import { REVGRAPH, TYPEORM } from "./workbench.mjs";

const ALEMBIC = findProgram("alembic");
const PSQL = findProgram("psql");
const PEERS = ["node-pg-migrate", "Alembic", "TypeORM"];
// Python keeps its compiled files, as it does for any user.
const PYTHON = { PYTHONDONTWRITEBYTECODE: undefined };

const fastestPeer = (results) => Math.min(...PEERS.map((name) => results[name]?.seconds ?? Infinity));

/** Writes the 1,000 revisions for each tool. Gives the runs on a new database, or on one that has them all. */
function prepare(bench) {
  for (const [tool, write] of Object.entries(writeHistory)) write(bench, tool, 1000);
  const nodePgMigrate = bench.peer("node-pg-migrate", "8");

  return (isFresh) => {
    const on = (database, command, { length = 1000, ...more } = {}) => ({
      command: command(bench.urlOf(database)),
      env: { DATABASE_URL: bench.urlOf(database), ...PYTHON },
      before: () => isFresh && bench.emptyDatabase(database),
      after: async () =>
        requireEqual(
          (await bench.query(database, "SELECT FROM information_schema.columns WHERE table_name ~ '^t\\d'")).length,
          length,
        ),
      ...more,
    });
    const revgraph =
      (folder, ...flags) =>
      (url) => [...REVGRAPH, "upgrade", "--url", url, "--revisions", folder, ...flags];
    const all = {
      revgraph: on("bench_warm", revgraph("revgraph")),
      "revgraph, no cache": on("bench_cold", revgraph("revgraph"), { cold: true }),
      "revgraph --atomic": isFresh && on("bench_atomic", revgraph("revgraph", "--atomic")),
      "node-pg-migrate": on("bench_npgm", () => [
        process.execPath,
        nodePgMigrate,
        "up",
        "-m",
        "nodePgMigrate",
        "--no-verbose",
      ]),
      Alembic: ALEMBIC && on("bench_alembic", () => [ALEMBIC, "-c", "alembic/alembic.ini", "upgrade", "head"]),
      TypeORM: on("bench_typeorm", () => [...TYPEORM, "migration:run", "-d", "typeorm/data-source.js"]),
      "TypeORM, a commit each":
        isFresh && on("bench_each", () => [...TYPEORM, "migration:run", "-t", "each", "-d", "typeorm/data-source.js"]),
      "floor: Node, a commit each":
        isFresh &&
        on("bench_floor", (url) => [process.execPath, `${import.meta.dirname}/commit-each.cjs`, url, "psql"]),
      "floor: psql": isFresh && PSQL && on("bench_psql", (url) => [PSQL, "-Xq1", "-f", "psql", url]),
      "floor: Node and one query": on(
        "bench_warm",
        (url) => [
          process.execPath,
          "-e",
          `const c = new (require("pg").Client)("${url}"); c.connect().then(() => c.query("SELECT 1")).then(() => c.end())`,
        ],
        {
          before: undefined,
        },
      ),
      "revgraph, 10,000": on("bench_long", revgraph("long"), { length: 10_000 }),
    };
    // The cache of a project keeps the headers of one history.
    const inProject = (name, cold) => on(`bench_${name}`, revgraph("."), { cwd: `${bench.folder}/${name}`, cold });
    return {
      all,
      squashed: {
        squashed: inProject("squashed"),
        "squashed, no cache": inProject("squashed", true),
        pruned: inProject("pruned"),
        "pruned, no cache": inProject("pruned", true),
        ...Object.fromEntries([...PEERS, "floor: psql"].map((name) => [name, all[name]])),
      },
    };
  };
}

export async function squash(bench) {
  const contenders = prepare(bench);
  for (const folder of ["squashed", "pruned"]) writeHistory.revgraph(bench, folder, 1000);
  const run = (folder, ...flags) => timed(bench, { command: [...REVGRAPH, "squash", "--revisions", folder, ...flags] });
  run("pruned");
  run("pruned", "--prune");
  console.log(`\nSquashing 1,000 revisions takes ${run("squashed").seconds.toFixed(1)} s`);
  const results = await race(bench, "A new database from the squash", contenders(true).squashed);
  for (const name of ["squashed", "pruned"])
    target(`${name}, times as fast as the fastest peer`, fastestPeer(results) / results[name].seconds, {
      atLeast: 2.5,
    });
}

export async function history(bench) {
  const contenders = prepare(bench);
  writeHistory.revgraph(bench, "long", 10_000);
  const applying = await race(bench, "Apply 1,000 revisions", contenders(true).all);
  const each = applying["TypeORM, a commit each"].seconds / applying.revgraph.seconds;
  target("with a commit each, times as fast as TypeORM", each, { atLeast: 2 });
  const atomic = fastestPeer(applying) / applying["revgraph --atomic"].seconds;
  target("in one transaction, times as fast as the fastest peer", atomic, { atLeast: 1 });
  scaling("revisions", applying.revgraph, applying["revgraph, 10,000"]);

  const idle = await race(bench, "Upgrade with nothing to do, 1,000 revisions", contenders(false).all);
  target("times as fast as the fastest peer", fastestPeer(idle) / idle.revgraph.seconds, { atLeast: 2 });
  scaling("revisions", idle.revgraph, idle["revgraph, 10,000"]);
}

export async function heads(bench) {
  writeHistory.revgraph(bench, "heads/long", 10_000);
  writeHistory.revgraph(bench, "heads/short", 1000);
  writeHistory.alembic(bench, "heads/alembic", 10_000);
  const printing =
    (index) =>
    ({ stdout }) =>
      requireEqual(stdout.slice(0, 12), idOf(index));
  const revgraph = (folder, last, cold) => ({
    command: [...REVGRAPH, "heads", "--revisions", "."],
    cwd: `${bench.folder}/heads/${folder}`,
    cold,
    after: printing(last),
  });
  const results = await race(bench, "heads, 10,000 revisions", {
    revgraph: revgraph("long", 9999),
    "revgraph, no cache": revgraph("long", 9999, true),
    Alembic: ALEMBIC && {
      command: [ALEMBIC, "-c", "heads/alembic/alembic.ini", "heads"],
      env: PYTHON,
      after: printing(9999),
    },
    "floor: Node reads the files": {
      command: [
        process.execPath,
        "-e",
        'for (const name of fs.readdirSync("heads/long")) fs.readFileSync("heads/long/" + name, "utf8")',
      ],
    },
    "revgraph, 1,000": revgraph("short", 999),
  });
  target("times as fast as Alembic", results.Alembic?.seconds / results.revgraph.seconds, { atLeast: 5 });
  target("with no cache, times as fast as Alembic", results.Alembic?.seconds / results["revgraph, no cache"].seconds, {
    atLeast: 1,
  });
  scaling("revisions", results["revgraph, 1,000"], results.revgraph);
}
