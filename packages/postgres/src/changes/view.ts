import { hash } from "node:crypto";
import type { ObjectName } from "@revgraph/schema-diff";
import { putBack, setAside } from "../routines/dependents";
import { hollowOut } from "../routines/hollow-out";
import { nameLiteral, qualified, words } from "../sql/quote";
import type { Writers } from "../sql/statement";

export const viewWriters: Writers<"createView" | "dropView" | "refreshView"> = {
  createView: ({ view: { name, query, materialized }, temporarily = false }) => [
    temporarily &&
      setAside(
        "view",
        `to_regclass(${nameLiteral(name)})`,
        `the view ${qualified(name)}, if it was kept, and drop it`,
        undefined,
        shelfOf(name),
      ),
    words("CREATE", materialized && "MATERIALIZED", `VIEW ${qualified(name)} AS ${query}`),
    temporarily && putBack(qualified(name), shelfOf(name)),
  ],
  dropView: ({ view, materialized, temporarily }) => [
    temporarily === true && hollowOut(nameLiteral(view), qualified(view)),
    temporarily
      ? setAside(
          "view",
          `CASE current_setting('revgraph.is_hollow') WHEN 'false' THEN ${nameLiteral(view)}::regclass END`,
          `the view ${qualified(view)} otherwise, and drop it`,
          undefined,
          shelfOf(view),
        )
      : words("DROP", materialized && "MATERIALIZED", `VIEW ${qualified(view)}`),
  ],
  refreshView: ({ view, concurrently }) => [
    words("REFRESH MATERIALIZED VIEW", concurrently && "CONCURRENTLY", qualified(view)),
  ],
};

function shelfOf(view: ObjectName): string {
  return `view_${hash("sha1", qualified(view)).slice(0, 12)}`;
}
