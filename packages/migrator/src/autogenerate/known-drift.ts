import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { displayPath, isFile, readText, type RevisionGraph } from "@revgraph/core";
import {
  Allowance,
  findDifferences,
  matchSchemas,
  type Oracle,
  type Questions,
  type Rename,
  type Scope,
} from "@revgraph/schema-diff";
import type { Context } from "../context";

const HEADER = `# Differences between the entities and the schema that check, verify and autogenerate do not count.
# Written by \`revgraph check --record-drift\`. Delete a line, and autogenerate mends that one.
`;
const MAX_LISTED = 20;

/** The differences that a team lives with: a file beside the revisions, with a line for each. */
export class KnownDrift {
  readonly path: string;
  /** Those that the last comparison came upon. */
  found: readonly string[] = [];
  private readonly recorded: ReadonlySet<string>;

  /** @param allowsAll every difference counts as known, for `write` to record */
  constructor(
    private readonly context: Context,
    private readonly allowsAll = false,
  ) {
    this.path = join(context.project.settings.revisions[0] as string, "known-drift.txt");
    const lines = isFile(this.path) && !allowsAll ? readText(this.path, "settings").split(/\r\n?|\n/) : [];
    this.recorded = new Set(lines.map((line) => line.trim()).filter((line) => line !== "" && !line.startsWith("#")));
  }

  /** The scope, in which the known differences are none. */
  async subtractFrom(scope: Scope, renames: readonly Rename[], oracle: Oracle, server: Questions): Promise<Scope> {
    if (this.recorded.size === 0 && !this.allowsAll) return scope;
    const matching = matchSchemas(scope, renames, false);
    const differences = await oracle.settle(() => findDifferences(matching, oracle), server);
    const known = differences.filter(({ line }) => this.allowsAll || this.recorded.has(line));
    const allowance = new Allowance(matching);
    for (const difference of known) difference.allow(allowance);
    this.found = [...new Set(known.map(({ line }) => line))].sort();
    return allowance.scope;
  }

  /** Says which lines have had their day, and which a rename is about to outdate. */
  warnOfStaleLines(renames: readonly Rename[]): void {
    const found = new Set(this.found);
    const file = displayPath(this.path);
    const gone = [...this.recorded].filter((line) => !found.has(line));
    if (gone.length > 0)
      this.context.warn(
        `${gone.length === 1 ? "A recorded difference has" : `${gone.length} recorded differences have`} gone, or changed. ` +
          `Unless another database still differs so, delete from ${file}:\n${listed(gone)}`,
      );
    const names = renames.map(({ from }) => (typeof from === "string" ? from : from.name));
    const outdated = this.found.filter((line) => line.split(/[ (),:.']+/).some((word) => names.includes(word)));
    if (outdated.length > 0)
      this.context.warn(
        `These lines of ${file} have a name that is changing. After the upgrade, run \`revgraph check --record-drift\`:\n${listed(outdated)}`,
      );
  }

  /** Only straight after an import, since later on a difference is most likely a change that wants its revision. */
  suggestRecording(graph: RevisionGraph): void {
    const isJustImported = graph.heads.some((id) => graph.get(id).typeormMigration !== undefined);
    if (!isJustImported || this.allowsAll || isFile(this.path)) return;
    this.context.warn(
      "The entities and the schema may have differed under TypeORM already. To live with that, and count only changes " +
        "from now on, run `revgraph check --record-drift` before you change an entity.",
    );
  }

  /** With nothing to record there is no file. */
  write(): void {
    if (this.found.length === 0) return rmSync(this.path, { force: true });
    mkdirSync(dirname(this.path), { recursive: true });
    writeFileSync(this.path, `${HEADER}\n${this.found.join("\n")}\n`);
  }
}

function listed(lines: readonly string[]): string {
  const more = lines.length > MAX_LISTED ? [`and ${lines.length - MAX_LISTED} more`] : [];
  return [...lines.slice(0, MAX_LISTED), ...more].map((line) => `  ${line}`).join("\n");
}
