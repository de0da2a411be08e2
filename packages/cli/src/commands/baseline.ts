import { displayPath } from "@revgraph/migrator";
import { defineCommand, NEW_REVISION, newRevisionOptions, SCRATCH } from "../command";
import { out } from "../terminal/style";

export const baseline = defineCommand({
  usage: "baseline",
  summary: "Write a first revision from the database, and stamp it",
  options: { ...NEW_REVISION, "scratch-url": SCRATCH["scratch-url"] },
  examples: [["baseline", "For a database that has no migrations"]],
  run: (migrator, flags) => migrator.baseline(newRevisionOptions(flags)),
  print: ({ path, revision }) =>
    `Wrote ${out.bold(displayPath(path))}, and recorded it as applied here.\nOn each other database that has this schema, run \`revgraph stamp ${revision}\`.`,
});
