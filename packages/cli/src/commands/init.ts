import { displayPath } from "@revgraph/migrator";
import { defineCommand } from "../command";
import { out, plain } from "../terminal/style";

export const init = defineCommand({
  usage: "init",
  summary: "Find the data source and write the settings",
  examples: [
    ["init", "Find it, or write one"],
    ["init -d src/db.ts", "Name it"],
  ],
  ignoresSettingsFile: true,
  run: (migrator) => migrator.init(),
  print: ({ path, created, edited, dataSource, database, todo, next, nextIfEmpty }) =>
    [
      dataSource === null ? `${displayPath(path)} exists, and is left as it is.` : `The data source is ${dataSource}.`,
      ...(database ? [`Its database is ${plain(database)}.`] : []),
      ...created.map((file) => `Wrote ${displayPath(file)}`),
      ...edited.map((file) => `Edited ${displayPath(file)}`),
      ...todo.map((text) => `To do: ${text}`),
      `Next: ${out.bold(`npx ${next}`)}`,
      ...(nextIfEmpty ? [`Or, if the database is new and has no tables: ${out.bold(`npx ${nextIfEmpty}`)}`] : []),
    ].join("\n"),
});
