import { displayPath } from "@revgraph/migrator";
import { defineCommand, NEW_REVISION, newRevisionOptions, SCRATCH } from "../command";
import { wroteObjects } from "../terminal/messages";
import { out } from "../terminal/style";

export const baseline = defineCommand({
  usage: "baseline",
  summary: "Write a first revision from the database, and stamp it",
  options: { ...NEW_REVISION, "scratch-url": SCRATCH["scratch-url"] },
  examples: [
    ["baseline", "For a database that has no migrations"],
    ["baseline --objects db", "Also write its functions, triggers and the like as .sql files"],
  ],
  run: (migrator, flags) => migrator.baseline(newRevisionOptions(flags)),
  print: ({ path, revision, objectFiles }) =>
    [
      `Wrote ${out.bold(displayPath(path))}, and recorded it as applied here.`,
      wroteObjects(objectFiles),
      `On each other database that has this schema, run \`revgraph stamp ${revision}\`.`,
    ]
      .filter(Boolean)
      .join("\n"),
});
