import { nullColumns } from "../sql/catalog-snippets";
import { callRoutine, type Routine, type Statement } from "../sql/statement";

/**
 * What is set aside is text, which does not follow a rename. So a view that other views read is first only hollowed
 * out: it keeps its columns and lets go of its tables. Then those views stay, until the new query is known.
 */
const HOLLOW_OUT: Routine = {
  name: "hollow_out",
  parameters: ["target regclass"],
  body: `DECLARE
  is_read boolean := EXISTS (SELECT FROM pg_class view JOIN pg_depend ON refobjid = view.oid AND classid = 'pg_rewrite'::regclass
    JOIN pg_rewrite rule ON rule.oid = objid WHERE view.oid = target AND relkind = 'v' AND ev_class <> target);
BEGIN
  PERFORM set_config('revgraph.is_hollow', is_read::text, true);
  IF NOT is_read THEN RETURN; END IF;
  EXECUTE (SELECT format('CREATE OR REPLACE VIEW %s%s AS SELECT %s WHERE false', target,
      (SELECT ' WITH (' || string_agg(option, ', ') || ')' FROM pg_class, unnest(reloptions) option WHERE oid = target AND option NOT LIKE 'check_option=%'),
      ${nullColumns("target")}));
END`,
};

export function hollowOut(view: string, shown: string): Statement {
  return callRoutine(HOLLOW_OUT, [view], `if other views read ${shown}, keep only its columns for now`);
}
