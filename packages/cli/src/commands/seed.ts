import { displayPath } from "@revgraph/migrator";
import { ARGS, argsOf, defineCommand } from "../command";

export const seed = defineCommand({
  usage: "seed",
  summary: "Run the development seed, in one transaction",
  options: ARGS,
  examples: [["seed -x users=50", "With an argument for the seed"]],
  run: (migrator, flags) => migrator.seed({ args: argsOf(flags) }),
  print: (result) => `Ran ${displayPath(result.seed)}`,
});
