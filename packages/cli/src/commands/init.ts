import { displayPath } from "@revgraph/migrator";
import { defineCommand } from "../command";
import { out } from "../terminal/style";

export const init = defineCommand({
  usage: "init",
  summary: "Find the data source and write the settings",
  examples: [
    ["init", "Find it, or set up a starter"],
    ["init -d src/db.ts", "Name it"],
  ],
  ignoresSettingsFile: true,
  run: (migrator) => migrator.init(),
  print: ({ path, created, dataSource, next }) =>
    [
      dataSource === null ? `${displayPath(path)} exists, and is left as it is.` : `The data source is ${dataSource}.`,
      ...created.map((file) => `Wrote ${displayPath(file)}`),
      `Next: ${out.bold(`npx ${next}`)}`,
    ].join("\n"),
});
