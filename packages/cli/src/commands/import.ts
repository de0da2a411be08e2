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
  print: ({ imported }) =>
    imported.length === 0
      ? "Every migration is already imported."
      : [
          ...imported.map(({ path }) => `Wrote ${displayPath(path)}`),
          `Imported ${count(imported.length, "migration")}. Next: ${out.bold("npx revgraph upgrade")}, which only records those that TypeORM has run.`,
        ].join("\n"),
});
