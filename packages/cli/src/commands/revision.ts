import { displayPath } from "@revgraph/migrator";
import { argsOf, defineCommand, NEW_REVISION, newRevisionOptions, SCRATCH, text, texts, toggle } from "../command";
import { count, out } from "../terminal/style";

export const revision = defineCommand({
  usage: "revision",
  summary: "Write a new revision, empty or from the entities",
  options: {
    autogenerate: toggle("Write what makes the database match the entities", "a"),
    rename: texts("old=new, for a table, a table.column or an enum.value"),
    scratch: toggle("Compare with the history, on a throwaway database"),
    online: toggle("Make it online, where a step would block"),
    head: text("The parent, or base for a new line"),
    splice: toggle("Allow a parent that is not a head"),
    "depends-on": texts("A revision of another branch that has to run first"),
    ...NEW_REVISION,
    ...SCRATCH,
  },
  examples: [
    ['revision --autogenerate -m "add teams"', "From the entities"],
    ["revision -a --rename users.name=users.full_name", "With a renamed column"],
    ["revision -a --online", "For a database that cannot stop"],
    ['revision -m "fill in slugs"', "An empty one, to write by hand"],
  ],
  run(migrator, flags) {
    const { autogenerate, rename, scratch, online, head, splice } = flags;
    return migrator.revision({
      ...newRevisionOptions(flags),
      autogenerate,
      rename,
      scratch,
      online,
      head,
      splice,
      dependsOn: flags["depends-on"],
      args: argsOf(flags),
    });
  },
  gravestWarnings: ({ summary }) => summary,
  print({ path, changes, renamedConstraints }) {
    if (path === null) return "No changes: the schema matches the entities, so no revision was written.";
    const renames =
      renamedConstraints > 0
        ? `, ${renamedConstraints} of which only rename${renamedConstraints > 1 ? "" : "s"} a constraint or an index`
        : "";
    return `Wrote ${out.bold(displayPath(path))}${changes.length > 0 ? `, with ${count(changes.length, "change")}${renames}. Read it, then run \`revgraph upgrade\`.` : ""}`;
  },
});
