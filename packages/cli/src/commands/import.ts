import { dirname } from "node:path";
import { displayPath, RevgraphError, type ImportObjectsResult, type ImportResult } from "@revgraph/migrator";
import { defineCommand } from "../command";
import { wroteObjects } from "../terminal/messages";
import { count, out } from "../terminal/style";

export const importCommand = defineCommand({
  usage: "import <source>",
  summary: "Turn TypeORM's migrations into revisions, or a database's objects into files",
  examples: [
    ["import typeorm", "Then upgrade: what TypeORM ran is only recorded"],
    ["import objects", "Functions, triggers, policies and views, as .sql files"],
  ],
  run(migrator, { words: [source] }): Promise<ImportResult | ImportObjectsResult> {
    if (source === "typeorm") return migrator.importTypeorm();
    if (source === "objects") return migrator.importObjects();
    throw new RevgraphError(
      "usage",
      `cannot import from "${source}"\nWrite: revgraph import typeorm, or revgraph import objects`,
    );
  },
  print(result) {
    if ("objectFiles" in result) {
      const { objectFiles, path } = result;
      const record =
        path &&
        `Wrote ${out.bold(displayPath(path))}, which only records the objects as declared. Run \`revgraph upgrade\`.`;
      return [wroteObjects(objectFiles), record].filter(Boolean).join("\n") || "Every object is declared already.";
    }
    const { imported } = result;
    const [first] = imported;
    if (!first) return "Every migration is already imported.";
    return [
      `Imported ${count(imported.length, "migration")} into ${out.bold(displayPath(dirname(first.path)))}.`,
      `Next: ${out.bold("npx revgraph upgrade")}, which only records those that TypeORM has run.`,
      `Then: ${out.bold("npx revgraph check --record-drift")}, so that only changes from now on count.`,
    ].join("\n");
  },
});
