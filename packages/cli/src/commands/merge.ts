import { displayPath } from "@revgraph/migrator";
import { argsOf, defineCommand, NEW_REVISION, newRevisionOptions, SCRATCH, toggle } from "../command";
import { out } from "../terminal/style";

export const merge = defineCommand({
  usage: "merge [names..]",
  summary: "Join branches, after proving that their order does not matter",
  options: { ...NEW_REVISION, verify: toggle("Run the branches in both orders; --no-verify skips that"), ...SCRATCH },
  examples: [
    ['merge -m "merge billing"', "Join all the heads"],
    ["merge 3f1c a81d", "Join these two"],
  ],
  run: (migrator, flags) =>
    migrator.merge(flags.words, { ...newRevisionOptions(flags), verify: flags.verify, args: argsOf(flags) }),
  print: ({ path, parents, verified }) =>
    `${verified ? `${parents.join(" and ")} give the same result in either order.\n` : ""}Wrote ${out.bold(displayPath(path))}`,
});
