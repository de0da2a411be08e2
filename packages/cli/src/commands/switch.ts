import { argsOf, defineCommand, toggle } from "../command";
import { switchPlanList } from "../terminal/messages";
import { count, out } from "../terminal/style";
import { MOVE, printMove } from "./move";

const { sql: _sql, routines: _routines, atomic: _atomic, ...SHARED } = MOVE;

export const switchCommand = defineCommand({
  usage: "switch",
  summary: "Make a development database match the git checkout",
  options: { ...SHARED, yes: toggle("Do not ask. It is needed where there is no terminal", "y") },
  examples: [
    ["switch", "Undo the other branch's revisions, and apply this one's"],
    ["switch --dry-run", "Only show what that would do"],
  ],
  run: (migrator, flags) => migrator.switch({ yes: flags.yes, dryRun: flags["dry-run"], args: argsOf(flags) }),
  print({ plan, undone, ...moved }, flags) {
    const listed = flags["dry-run"] ? switchPlanList(plan, "would", out) : "";
    return listed || printMove(moved, "apply", undone.length > 0 ? [`Undid ${count(undone.length, "revision")}.`] : []);
  },
});
