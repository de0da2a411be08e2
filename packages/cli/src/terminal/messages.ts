import { dirname, sep } from "node:path";
import type { PlannedRevision, Problem, RevgraphError, RevisionInfo, SwitchPlan } from "@revgraph/migrator";
import { displayPath } from "@revgraph/migrator";
import { count, err, firstLine, out, plain } from "./style";

export function say(text: string): void {
  process.stderr.write(`${text}\n`);
}

export function warn(text: string): void {
  say(`${err.yellow("warning:")} ${plain(text)}`);
}

export function printError(error: RevgraphError, withStack: boolean): void {
  say(`${err.red.bold("error:")} ${plain(error.message)}`);
  // Only the stacks: the objects may hold a connection's options.
  for (let inner: unknown = error; withStack && inner; inner = (inner as Error).cause)
    say(err.dim(plain((inner as Error).stack ?? String(inner))));
}

export function place(current: readonly string[]): string {
  return current.map((id) => out.yellow(id)).join(", ") || "base";
}

export function problemList(problems: readonly Problem[]): string {
  return problems.map(({ message }) => `${out.red.bold("problem:")} ${plain(message)}`).join("\n\n");
}

export function planList(plan: readonly (PlannedRevision & { foundIn?: string })[], style = out): string {
  return plan
    .flatMap(({ revision, message, transaction, online, adopted, hazards, complete, foundIn }) => [
      `  ${style.yellow(revision)}  ${firstLine(message)}${adopted ? style.dim("  (TypeORM has run it: only recorded)") : transaction ? "" : style.dim(online ? "  (online)" : "  (no transaction)")}${foundIn ? style.dim(`  (from ${plain(foundIn)})`) : ""}`,
      ...hazards.map(
        ({ kind, message }) => `      ${kind === "loses-data" ? style.red(plain(message)) : plain(message)}`,
      ),
      ...(complete ? [] : ["      It reads rows, so its later steps, and their hazards, show only when it runs."]),
    ])
    .join("\n");
}

export function switchPlanList({ undo, apply }: SwitchPlan, tense: "will" | "would", style: typeof out): string {
  return Object.entries({ undo, apply })
    .flatMap(([verb, plan]) => (plan.length > 0 ? `This ${tense} ${verb}:\n${planList(plan, style)}` : []))
    .join("\n");
}

/** The words that mark a revision's place in the graph. */
export function marks({
  parents,
  children,
  branchLabels,
  dependsOn,
  status,
  replaces,
  replacedBy,
}: RevisionInfo): string {
  const words = [
    ...(status === "current"
      ? [out.green.bold(status)]
      : status === "applied"
        ? [out.green(status)]
        : status
          ? [out.magenta(status)]
          : []),
    ...(children.length === 0 ? [out.cyan.bold("head")] : []),
    ...(parents.length > 1 ? [out.blue("merge")] : []),
    ...(replaces ? [out.blue(`squash of ${count(replaces.length, "revision")}`)] : []),
    ...(replacedBy === undefined ? [] : [out.dim(`replaced by ${replacedBy}`)]),
    ...branchLabels.map((label) => out.magenta.bold(`label: ${label}`)),
    ...dependsOn.map((id) => `needs ${id}`),
  ];
  return words.length > 0 ? ` (${words.join(", ")})` : "";
}

export function revisionLine(info: RevisionInfo): string {
  return `${out.yellow(info.revision)}${marks(info)}  ${firstLine(info.message)}`.trimEnd();
}

export function unknownLine({ revision, message }: { revision: string; message: string }): string {
  return `${out.yellow(plain(revision))} (${out.red("not in this checkout")})  ${firstLine(message)}`.trimEnd();
}

export function revisionDetails(info: RevisionInfo & { appliedAt?: string; appliedBy?: string }): string[] {
  const fields = {
    Parents: info.parents.join(", ") || "none",
    Children: info.children.join(", "),
    Created: info.createdAt,
    Applied: info.appliedAt && `${info.appliedAt}, by ${info.appliedBy}`,
    Notes: [!info.transaction && (info.online ? "online" : "no transaction"), !info.reversible && "irreversible"]
      .filter(Boolean)
      .join(", "),
    File: displayPath(info.path),
  };
  const lines = Object.entries(fields).flatMap(([name, value]) =>
    value ? `${out.dim(`${name}:`.padEnd(9))} ${plain(value)}` : [],
  );
  return [...info.message.split(/\r?\n/).slice(1).map(plain), ...lines];
}

export function revisionList(revisions: readonly RevisionInfo[], isVerbose = false): string {
  return revisions
    .map((info) =>
      [revisionLine(info), ...(isVerbose ? revisionDetails(info).map((line) => `  ${line}`) : [])].join("\n"),
    )
    .join(isVerbose ? "\n\n" : "\n");
}

/** Empty if there are none. */
export function wroteObjects(paths: readonly string[]): string {
  let folder = dirname(paths[0] ?? "");
  while (!paths.every((path) => path.startsWith(folder + sep)) && dirname(folder) !== folder) folder = dirname(folder);
  return paths.length === 0 ? "" : `Wrote ${count(paths.length, "objects file")} in ${out.bold(displayPath(folder))}.`;
}
