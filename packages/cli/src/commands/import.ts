import { dirname } from "node:path";
import { displayPath, RevgraphError } from "@revgraph/migrator";
import { defineCommand } from "../command";
import { count, out } from "../terminal/style";

export const importCommand = defineCommand({
  usage: "import <tool>",
  summary: "Turn TypeORM's migrations into revisions",
  examples: [["import typeorm", "Then upgrade: what TypeORM ran is only recorded"]],
  run(migrator, { words: [tool] }) {
    if (tool !== "typeorm")
      throw new RevgraphError("usage", `cannot import from "${tool}"\nThe one source is: revgraph import typeorm`);
    return migrator.importTypeorm();
  },
  print({ imported }) {
    const [first] = imported;
    if (!first) return "Every migration is already imported.";
    return [
      `Imported ${count(imported.length, "migration")} into ${out.bold(displayPath(dirname(first.path)))}.`,
      `Next: ${out.bold("npx revgraph upgrade")}, which only records those that TypeORM has run.`,
      `Then: ${out.bold("npx revgraph check --record-drift")}, so that only changes from now on count.`,
    ].join("\n");
  },
});
