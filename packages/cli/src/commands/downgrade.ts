import { defineCommand } from "../command";
import { MOVE, moveOptions, printMove } from "./move";

export const downgrade = defineCommand({
  usage: "downgrade <target>",
  summary: "Undo revisions",
  options: MOVE,
  examples: [
    ["downgrade -1", "Undo the last one"],
    ["downgrade 3f1c", "Undo all that comes after 3f1c"],
    ["downgrade base", "Undo everything"],
  ],
  run: (migrator, flags) => migrator.downgrade(flags.words[0] as string, moveOptions(flags)),
  print: (result) => printMove(result, "undo"),
});
