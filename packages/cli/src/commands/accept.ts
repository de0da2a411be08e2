import { defineCommand } from "../command";

export const accept = defineCommand({
  usage: "accept [names..]",
  summary: "Keep the edits to revisions that have already run",
  examples: [
    ["accept 3f1c", "This one"],
    ["accept", "All that were edited"],
  ],
  run: (migrator, { words }) => migrator.accept(words),
  print: ({ accepted }) =>
    accepted.length > 0
      ? `Accepted the edits to ${accepted.join(", ")}. Nothing was run.`
      : "There is no edit to accept.",
});
