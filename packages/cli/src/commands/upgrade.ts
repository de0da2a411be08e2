import { defineCommand } from "../command";
import { MOVE, moveOptions, printMove } from "./move";

export const upgrade = defineCommand({
  usage: "upgrade [target]",
  summary: "Apply revisions, by default up to the head",
  options: MOVE,
  examples: [
    ["upgrade", "Apply everything"],
    ["upgrade +1", "Apply the next one"],
    ["upgrade heads", "Apply every branch"],
    ["upgrade 3f1c:head --sql", "Print the SQL, with no connection"],
  ],
  run: (migrator, flags) => migrator.upgrade(flags.words[0], moveOptions(flags)),
  print: (result) => printMove(result, "apply"),
});
