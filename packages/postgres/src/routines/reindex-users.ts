import { FIRST_OID } from "../sql/catalog-snippets";
import type { Routine } from "../sql/statement";

/** Of the routine, operator or type that is `reached`. */
const NAME = `SELECT proname FROM pg_proc WHERE (tableoid, oid) = (class, id)
        UNION ALL SELECT oprname FROM pg_operator WHERE (tableoid, oid) = (class, id)
        UNION ALL SELECT typname FROM pg_type WHERE (tableoid, oid) = (class, id)`;

/** Matches the name as a whole word, also behind an escape in a string. */
const PATTERN = String.raw`regexp_replace(regexp_replace(regexp_replace(name, '\W', '\\\&', 'g'), '\w$', '\&\\M'), '^\w', '(\\m|\\\\\\w)\&')`;

/**
 * Builds each index again that rests on a routine or a type, at any distance. A body that is a string records no
 * dependency, so a routine that holds a name counts as its user.
 */
export const REINDEX_USERS: Routine = {
  name: "reindex_users",
  parameters: ["catalog regclass", "target oid"],
  body: `DECLARE
  stale regclass;
  is_own boolean;
BEGIN
  FOR stale, is_own IN WITH RECURSIVE reached (class, id, sub) AS (
      SELECT catalog::oid, target, 0
      UNION SELECT next.* FROM reached, LATERAL (
        SELECT classid, objid, objsubid FROM pg_depend WHERE (refclassid, refobjid) = (class, id) AND sub IN (0, refobjsubid)
        UNION ALL SELECT 'pg_type'::regclass, reltype, 0 FROM pg_class WHERE (tableoid, oid) = (class, id) AND sub > 0
        UNION ALL SELECT c.tableoid, c.oid, 0 FROM pg_amproc m JOIN pg_opclass c ON opcfamily = amprocfamily WHERE (m.tableoid, m.oid) = (class, id)
        UNION ALL SELECT p.tableoid, p.oid, 0 FROM (${NAME}) own (name), pg_proc p WHERE p.oid >= ${FIRST_OID} AND prosrc ~* ${PATTERN}
      ) next)
    SELECT DISTINCT c.oid, pg_has_role(relowner, 'USAGE') FROM reached JOIN pg_class c ON (c.tableoid, c.oid) = (class, id) WHERE relkind = 'i'
  LOOP
    IF is_own THEN
      EXECUTE format('REINDEX INDEX %s', stale);
    ELSE
      RAISE WARNING 'The index % may be out of date, since the % has changed. Have its owner run REINDEX.', stale, pg_describe_object(catalog, target, 0);
    END IF;
  END LOOP;
END`,
};
