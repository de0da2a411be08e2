import { hash } from "node:crypto";
import type { ObjectName } from "@revgraph/schema-diff";
import { putBack, setAside } from "../routines/dependents";
import { hollowOut } from "../routines/hollow-out";
import { literal, nameLiteral, qualified, words } from "../sql/quote";
import { callRoutine, type Routine, type Writers } from "../sql/statement";

/** A query may fail for want of rows, as by a division by their count. */
const TRY_REFRESH: Routine = {
  name: "try_refresh",
  parameters: ["view regclass", "refresh text"],
  body: `BEGIN
  EXECUTE refresh;
EXCEPTION WHEN lock_not_available OR deadlock_detected THEN RAISE;
WHEN OTHERS THEN
  RAISE WARNING 'The materialized view % is not filled: %', view, SQLERRM;
END`,
};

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
  refreshView({ view, concurrently, ifPossible }) {
    const sql = words("REFRESH MATERIALIZED VIEW", concurrently && "CONCURRENTLY", qualified(view));
    return [ifPossible ? callRoutine(TRY_REFRESH, [nameLiteral(view), literal(sql)], sql) : sql];
  },
};

function shelfOf(view: ObjectName): string {
  return `view_${hash("sha1", qualified(view)).slice(0, 12)}`;
}
