import { displayPath, type LintProblem } from "@revgraph/migrator";
import { argsOf, defineCommand, SCRATCH, text } from "../command";
import { annotation, isOnGitHub, withoutCommands } from "../terminal/github";
import { bytes, count, out, plain } from "../terminal/style";

export const lint = defineCommand({
  usage: "lint [target]",
  summary: "Find steps that block writes, lose data or break deployed code",
  options: {
    since: text("A git ref. Lint only the revisions that it lacks, and check its entities against the new schema"),
    ...SCRATCH,
  },
  examples: [
    ["lint", "What the database has yet to run, with its tables' sizes"],
    ["lint --since origin/main", "What this branch adds, for CI"],
    ["lint 3f1c", "One revision"],
    ["lint 3f1c:head", "From 3f1c on, that one included"],
  ],
  run: (migrator, flags) => migrator.lint(flags.words[0], { since: flags.since, args: argsOf(flags) }),
  annotations: ({ problems }) =>
    isOnGitHub()
      ? problems.map((it) =>
          annotation({ ...it, title: `${it.kind}: ${it.table}`, text: [it.message, ...details(it)].join("\n") }),
        )
      : [],
  print({ ok, problems, waived, linted }, { since, words }) {
    const scope = since === undefined ? (words.length === 0 ? " (pending)" : "") : ` (new since ${plain(since)})`;
    const outcome = [ok ? "no problems" : count(problems.length, "problem")];
    if (waived.length > 0) outcome.push(`${waived.length} waived`);
    return [
      ...problems.map((problem) => `${withoutCommands(describe(problem))}\n`),
      ...waived.map((problem) => withoutCommands(describeWaived(problem))),
      ...(problems[0] ? [`To accept one, write above its call: // revgraph-allow ${problems[0].kind}: <reason>`] : []),
      `Linted ${count(linted.length, "revision")}${scope}: ${outcome.join(", ")}.`,
    ].join("\n");
  },
});

function describe(problem: LintProblem): string {
  const { kind, revision, message, path, line } = problem;
  const lines = [`at ${displayPath(path)}:${line}`, ...details(problem)].map((it) => `  ${plain(it)}`);
  return [`${out.red.bold(`${kind}:`)} ${out.yellow(revision)} ${plain(message)}`, ...lines].join("\n");
}

function describeWaived({ kind, revision, message, path, line, reason }: LintProblem & { reason: string }): string {
  return `Waived ${kind}: ${revision} ${plain(`${message}, at ${displayPath(path)}:${line} (${reason})`)}`;
}

function details({ statement, table, size, remedy }: LintProblem): string[] {
  return [
    ...(statement === undefined ? [] : [`in ${statement}`]),
    ...(size ? [`${table} has about ${count(size.rows, "row")}, and takes ${bytes(size.bytes)}.`] : []),
    remedy,
  ];
}
