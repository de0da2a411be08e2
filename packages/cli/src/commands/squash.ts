import { displayPath, type PruneResult, type SquashResult } from "@revgraph/migrator";
import { argsOf, defineCommand, NEW_REVISION, newRevisionOptions, SCRATCH, toggle } from "../command";
import { count, out } from "../terminal/style";

export const squash = defineCommand({
  usage: "squash [target]",
  summary: "Write one revision for a whole history, and prove it the same",
  options: { ...NEW_REVISION, prune: toggle("Delete the files that an existing squash replaces"), ...SCRATCH },
  examples: [
    ['squash -m "up to release 4"', "All that the head needs"],
    ["squash 3f1c", "All that 3f1c needs"],
    ["squash --prune", "Later, when every database is past the squash"],
  ],
  run(migrator, flags): Promise<SquashResult | PruneResult> {
    const options = { ...newRevisionOptions(flags), args: argsOf(flags) };
    return flags.prune
      ? migrator.squash(flags.words[0], { ...options, prune: true })
      : migrator.squash(flags.words[0], options);
  },
  print(result) {
    if ("pruned" in result) {
      const { pruned, squashes } = result;
      return pruned.length > 0
        ? `Deleted ${count(pruned.length, "file")}, replaced by ${squashes.join(" and ")}.`
        : "Nothing to do. The replaced files are gone.";
    }
    return [
      `The squash gives the same schema and ${count(result.rows, "row")} as the ${count(result.replaces.length, "revision")} that it replaces.`,
      `Wrote ${out.bold(displayPath(result.path))}`,
      "Keep the replaced files until every database is past them. Then run `revgraph squash --prune`.",
    ].join("\n");
  },
});
