import { cpSync, rmSync } from "node:fs";
import { join } from "node:path";
import { idOf, revisionSource } from "./histories.mjs";
import { race, requireEqual, target } from "./measure.mjs";
import { REVGRAPH, ROOT } from "./workbench.mjs";

/** In each ten revisions: a table, two branches that add columns and indexes to it, and their merge. */
function writeForkedHistory(bench, length) {
  for (let index = 0; index < length; index++) {
    const [table, step] = [`t${Math.floor(index / 10)}`, index % 10];
    const parents =
      index === 0 ? null : step === 9 ? [idOf(index - 5), idOf(index - 1)] : idOf(step === 5 ? index - 5 : index - 1);
    const bodies = {
      0: [
        `await op.createTable("${table}", { columns: { id: { type: "serial" } }, primaryKey: ["id"] });`,
        `await op.dropTable("${table}");`,
      ],
      4: [`await op.createIndex("${table}", ["c3"], { name: "${table}_ix" });`, `await op.dropIndex("${table}_ix");`],
      8: [
        `await op.alterColumn("${table}", "c7", { type: "bigint" });`,
        `await op.alterColumn("${table}", "c7", { type: "integer" });`,
      ],
      9: ["", ""],
    };
    const [up, down] = bodies[step] ?? [
      `await op.addColumn("${table}", "c${step}", { type: "integer" });`,
      `await op.dropColumn("${table}", "c${step}");`,
    ];
    bench.write(`forked/${idOf(index)}.ts`, revisionSource(idOf(index), parents, up, down));
  }
}

const isBeforeMerge = (path) => !path.includes("-merge-") && !path.includes("-trim-");

export async function scratch(bench) {
  writeForkedHistory(bench, 200);
  const example = join(bench.folder, "example-history");
  const results = await race(
    bench,
    "On the embedded scratch database",
    {
      "merge, the example": {
        command: [...REVGRAPH, "merge", "--revisions", example],
        before() {
          rmSync(example, { recursive: true, force: true });
          cpSync(join(ROOT, "migrations"), example, { recursive: true, filter: isBeforeMerge });
        },
      },
      "verify, 200 with 20 merges": {
        command: [...REVGRAPH, "verify", "--revisions", "forked"],
        after: ({ stdout }) => requireEqual(stdout, "Verified 200 revisions: no problems.\n"),
      },
    },
    { rounds: 3 },
  );
  target("seconds for merge", results["merge, the example"].seconds, { atMost: 3 });
  target("seconds for verify", results["verify, 200 with 20 merges"].seconds, { atMost: 30 });
}
