import { spawnSync } from "node:child_process";
import { GROUPS, historyOf } from "../test/lint/corpus.cjs";
import { measure } from "../test/lint/measure.cjs";
import { target } from "./measure.mjs";
import { REVGRAPH } from "./workbench.mjs";

const SQUAWK_VERSION = "2.74.0";

/** These are about style, timeouts, brief locks or clients, none of which the labels measure. They would be false alarms. */
const OTHER_CONCERNS = [
  "require-lock-timeout",
  "require-statement-timeout",
  "prefer-robust-stmts",
  "prefer-text-field",
  "prefer-bigint-over-int",
  "prefer-identity",
  "require-enum-value-ordering",
  "require-concurrent-index-deletion",
  "require-concurrent-partition-detach",
  "renaming-table",
  "renaming-column",
  "ban-drop-view",
];

/** Both tools exit with a failure when they find something. */
function jsonOf(bench, [program, ...args]) {
  const { stdout, stderr } = spawnSync(program, args, { cwd: bench.folder, encoding: "utf8" });
  const result = stdout ? JSON.parse(stdout) : undefined;
  if (!result || result.error) throw new Error(`${program} ${args.join(" ")} failed\n${stderr}`);
  return result;
}

/** Counts a tool as right if it objects to a case exactly where the server was measured to do harm. */
export async function lint(bench) {
  const squawk = bench.peer("squawk-cli", SQUAWK_VERSION, "squawk");
  const [{ server_version: version }] = await bench.query("postgres", "SHOW server_version");
  const verdicts = [];
  for (const group of GROUPS) {
    await bench.emptyDatabase("lint_filled");
    const labels = await measure(bench.urlOf("lint_filled"), group);
    for (const [file, text] of Object.entries(historyOf(group))) bench.write(`${group.name}/${file}`, text);
    const flagged = (...flags) =>
      jsonOf(bench, [...REVGRAPH, "lint", "start+1:", "--revisions", group.name, "--json", ...flags]).problems.map(
        ({ revision }) => revision,
      );
    const [embedded, onServer] = [flagged(), flagged("--scratch-url", bench.urlOf("postgres"))];
    for (const [index, { id, sql, transaction }] of group.cases.entries()) {
      bench.write("case.sql", `${sql};\n`);
      const flags = ["--reporter=json", `--pg-version=${parseFloat(version)}`];
      if (transaction) flags.push("--assume-in-transaction");
      const rules = jsonOf(bench, [squawk, ...flags, "case.sql"]).map(({ rule_name: rule }) => rule);
      const objects = {
        "revgraph lint": embedded.includes(id),
        "revgraph lint --scratch-url": onServer.includes(id),
        [`Squawk ${SQUAWK_VERSION}`]: rules.some((rule) => !OTHER_CONCERNS.includes(rule)),
      };
      verdicts.push({ isHarmful: labels[index].length > 0, objects });
    }
  }
  const harmful = verdicts.filter(({ isHarmful }) => isHarmful).length;
  console.log(`\nLint on ${verdicts.length} cases, of which ${harmful} were measured to block writes or lose data`);
  const [own] = Object.keys(verdicts[0].objects).map((tool) => {
    const missed = verdicts.filter(({ isHarmful, objects }) => isHarmful && !objects[tool]).length;
    const alarms = verdicts.filter(({ isHarmful, objects }) => !isHarmful && objects[tool]).length;
    console.log(`  ${tool.padEnd(30)} ${String(missed).padStart(3)} missed ${String(alarms).padStart(3)} false alarms`);
    return missed + alarms;
  });
  target("wrong verdicts", own, { atMost: 0 });
}
