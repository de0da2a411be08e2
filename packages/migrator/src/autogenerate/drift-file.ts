import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import {
  displayPath,
  indentedList,
  isFile,
  readText,
  readTextFile,
  RevgraphError,
  type RevisionGraph,
} from "@revgraph/core";
import type { Change, KnownDifference } from "@revgraph/schema-diff";
import type { Context } from "../context";

const HEADER = `# Differences between the entities and the schema that check, verify and autogenerate do not count.
# Written by \`revgraph check --record-drift\`. Delete a line, and autogenerate mends that one.
`;

/** The differences that a team lives with: a file beside the revisions, with a line for each. */
export class DriftFile {
  readonly path: string;

  constructor(private readonly context: Context) {
    this.path = join(context.project.settings.revisions[0] as string, "known-drift.txt");
  }

  read(): Set<string> {
    const lines = isFile(this.path) ? readText(this.path, "settings").split(/[\r\n]/) : [];
    if (lines.some((line) => line.startsWith("<<<<<<< ")))
      throw new RevgraphError(
        "settings",
        `${displayPath(this.path)} has git conflict markers\nKeep the lines of both sides, and run this again.`,
      );
    return new Set(lines.map((line) => line.trim()).filter((line) => line !== "" && !line.startsWith("#")));
  }

  write(known: readonly KnownDifference[]): void {
    mkdirSync(dirname(this.path), { recursive: true });
    writeFileSync(this.path, [HEADER, ...linesOf(known)].join("\n").trimEnd() + "\n");
  }

  /**
   * For a revision that has been written: under their old names the differences would count again, and be mended. The old
   * lines stay, since the revision may yet be given up, and other databases have not run it.
   */
  followRenames(known: readonly KnownDifference[]): void {
    const renamed = known.filter(({ line, lineAfter }) => line !== lineAfter);
    if (renamed.length === 0) return;
    const recorded = this.read();
    const added = [...new Set(renamed.map(({ lineAfter }) => lineAfter))].filter((line) => !recorded.has(line)).sort();
    if (added.length === 0) return;
    const { text, encode } = readTextFile(this.path, "settings");
    const end = text.includes("\r\n") ? "\r\n" : "\n";
    writeFileSync(this.path, encode([text.trimEnd(), ...added, ""].join(end)));
    this.context.note(`Edited ${displayPath(this.path)}, which now has its lines under the new names too.`);
  }

  /** Says what a comparison has shown about the lines. */
  advise(
    recorded: ReadonlySet<string>,
    known: readonly KnownDifference[],
    changes: readonly Change[],
    graph: RevisionGraph,
  ): void {
    const { context } = this;
    const file = displayPath(this.path);
    const found = new Set(known.flatMap(({ line, lineAfter }) => [line, lineAfter]));
    const gone = [...recorded].filter((line) => !found.has(line));
    if (gone.length > 0)
      context.warn(
        `${gone.length === 1 ? "A recorded difference has" : `${gone.length} recorded differences have`} gone, or changed. ` +
          `If a table or column was renamed, have a line with the new name, or a revision will mend that difference. ` +
          `Then, unless another database still differs so, delete from ${file}:\n${indentedList(gone)}`,
      );
    const inTheWay = linesOf(known.filter(({ isInTheWayOf }) => changes.some(isInTheWayOf)));
    if (inTheWay.length > 0)
      context.warn(
        `The changes touch columns that have recorded differences, and leave those as they are. If a step needs one mended, ` +
          `delete its line from ${file} and autogenerate again:\n${indentedList(inTheWay)}`,
      );
    // Later on, a difference is most likely a change that wants its revision.
    const isJustImported = graph.heads.some((id) => graph.get(id).typeormMigration !== undefined);
    if (isJustImported && !isFile(this.path) && changes.length > 0)
      context.warn(
        "The entities and the schema may have differed under TypeORM already. To live with that, and count only changes " +
          "from now on, run `revgraph check --record-drift` before you change an entity.",
      );
  }
}

export function linesOf(known: readonly KnownDifference[]): string[] {
  return [...new Set(known.map(({ line }) => line))].sort();
}
