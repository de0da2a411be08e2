import { defineCommand, toggle } from "../command";
import { place } from "./move";

export const stamp = defineCommand({
  usage: "stamp <targets..>",
  summary: "Record revisions as applied, without running them",
  options: {
    purge: toggle("Empty the record first"),
    sql: toggle("Print a script for psql; from:to needs no connection"),
  },
  examples: [
    ["stamp head", "The schema is already there"],
    ["stamp --purge 3f1c", "Replace the record, whatever it holds"],
  ],
  run: (migrator, { words, purge, sql }) => migrator.stamp(words, { purge, sql }),
  print: ({ sql, current }) => sql ?? `Nothing was run. The database is recorded as at ${place(current)}.`,
});
