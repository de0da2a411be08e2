import { relationNoun, roleName } from "../sql/catalog-snippets";
import { literal } from "../sql/quote";
import { ACCOUNTED } from "./accounted-fields";
import { SOURCES, when, type Source } from "./extras-sources";

/** Rights come last, in the order in which they were granted. */
export const RIGHTS_RANK = 1000;

/** A row for each role whose rights on the object are not those that it would get on a new one. */
function rightsSql({ acl, kind, owner, schema, on, more }: NonNullable<Source["rights"]>): string {
  const usual = `acldefault('${kind}', ${owner})`;
  const defaults = (namespace: string): string =>
    `(SELECT defaclacl FROM pg_default_acl WHERE pg_get_userbyid(defaclrole) = current_user AND defaclnamespace = ${namespace}
      AND defaclobjtype = '${kind === "s" ? "S" : kind}' AND NOT EXISTS (SELECT FROM pg_depend WHERE (classid, objid, deptype) = (s.class, s.id, 'e')))`;
  const held = (list: string, condition = "true"): string =>
    `(SELECT string_agg(DISTINCT privilege_type, ', ' ORDER BY privilege_type) FROM aclexplode(nullif(${list}, '{}')) WHERE ${condition})`;
  const grant = (privileges: string, ending: string): string =>
    `'GRANT ' || CASE ${privileges} WHEN ${held(usual)} THEN 'ALL' ELSE replace(${privileges}, ',', ${literal(kind === "c" ? " (%2$s)," : ",")}) END
      || ${literal(`${on} TO %4$s${ending}`)}`;
  return `SELECT 'the rights of ' || role, concat_ws('; ', ${when("automatic IS NOT NULL OR is_unsure", literal(`REVOKE ALL${on} FROM %4$s`))},
      ${grant("plain", "")}, ${grant("passable", " WITH GRANT OPTION")}), role, false, ${RIGHTS_RANK} + roles.place
    FROM (SELECT coalesce(${acl}, ${usual}), coalesce(${defaults("0")}, ${usual}) || ${more ?? defaults(schema)}) lists (present, fresh),
      LATERAL (SELECT grantee, min(ordinality) FROM aclexplode(nullif(present || fresh, '{}')) WITH ORDINALITY GROUP BY 1) roles (id, place),
      LATERAL (SELECT ${roleName("id")}, ${held("present", "grantee = id AND NOT is_grantable")}, ${held("present", "grantee = id AND is_grantable")},
        ${held("fresh", "grantee = id")}, ${more ? "false" : `fresh::text <> ${usual}::text AND pg_get_userbyid(${owner}) <> current_user`}) it (role, plain, passable, automatic, is_unsure)
    WHERE plain IS DISTINCT FROM automatic OR passable IS NOT NULL OR is_unsure`;
}

function sourceSql(
  {
    catalog,
    from,
    where,
    fields = "to_jsonb(o)",
    table = "NULL",
    name,
    path = "NULL",
    reference,
    rights,
    known,
  }: Source,
  isBeyondStatement: boolean,
): string {
  const extras = [
    ...known.map(
      ({ what, value, template = "NULL", isInDefinition = "false", isInStatement = isInDefinition }, rank) =>
        `SELECT ${what}, ${template}::text, value, ${isBeyondStatement ? isInStatement : isInDefinition}, ${rank} FROM (SELECT ${value}) it (value) WHERE value IS NOT NULL`,
    ),
    ...(rights ? [rightsSql(rights)] : []),
    `SELECT 'the comment', 'COMMENT ON ' || ${reference} || ' IS %4$s', quote_literal(description), ${isBeyondStatement}, 101
      FROM pg_description WHERE (classoid, objoid, objsubid) = (s.class, s.id, s.sub)`,
    `SELECT 'the security label', 'SECURITY LABEL FOR ' || replace(quote_ident(provider), '%', '%%') || ' ON ' || ${reference} || ' IS %4$s', quote_literal(label), false, 101
      FROM pg_seclabel WHERE (classoid, objoid, objsubid) = (s.class, s.id, s.sub)`,
    `SELECT format('%s = %s', key, value), NULL, NULL, false, 102 FROM jsonb_each_text(fields - '{oid,${[...(ACCOUNTED[catalog] ?? []), isBeyondStatement ? "reloftype" : "oid"]}}'::text[]) WHERE value NOT IN ('', '0', '-1', '-', 'false')`,
  ];
  return `SELECT what, template, ARRAY[${table}::regclass::text, quote_ident(${name}), ${path}, value, ${relationNoun(`${table}::regclass`)}], is_in_definition, rank
    FROM ${from}, LATERAL (SELECT ${fields}) row (fields), LATERAL (${extras.join("\n      UNION ALL ")}) extra (what, template, value, is_in_definition, rank)
    WHERE s.class = '${catalog}'::regclass AND ${where}`;
}

/** What the server drops along with the object, and what the object is tied to, of the kinds that nothing else here reads. */
const ties = (
  isBeyondStatement: boolean,
): string => `SELECT 'its place in the publication ' || pubname, 'ALTER PUBLICATION %4$s', ARRAY[NULL, NULL, NULL,
      format('%I ADD TABLE %s', pubname, prrelid::regclass) || concat(
        (SELECT ' (' || string_agg(quote_ident(attname), ', ') || ')' FROM pg_attribute WHERE attrelid = prrelid AND to_jsonb(member) -> 'prattrs' @> to_jsonb(attnum)),
        (SELECT ' WHERE (' || (to_jsonb(shown) ->> 'rowfilter') || ')' FROM pg_publication_tables shown
          WHERE shown.pubname = p.pubname AND (schemaname, tablename) = (SELECT nspname, relname FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace WHERE c.oid = prrelid)))], false, 103
    FROM pg_publication_rel member JOIN pg_publication p ON p.oid = prpubid WHERE (s.class, s.id, s.sub) = ('pg_class'::regclass, prrelid, 0)
  UNION ALL SELECT pg_describe_object(classid, objid, objsubid), NULL, NULL, ${isBeyondStatement}, 104 FROM pg_depend
    WHERE (refclassid, refobjid, refobjsubid) = (s.class, s.id, s.sub) AND deptype = 'a' AND classid <> ALL (
      '{pg_class,pg_attrdef,pg_constraint,pg_trigger,pg_policy,pg_rewrite,pg_statistic_ext,pg_publication_rel}'::regclass[])
  UNION ALL SELECT 'its tie to the ' || pg_describe_object(refclassid, refobjid, 0), NULL, NULL, false, 104 FROM pg_depend
    WHERE (classid, objid, objsubid) = (s.class, s.id, s.sub) AND deptype = 'x'`;

/**
 * For each kind of object: a query that selects `what`, `template`, `names`, `is_in_definition` and `rank` for the object
 * `s`, which has a `class`, an `id` and a `sub`, and a cheap condition for whether `s` is of that kind.
 * @param isBeyondStatement the definitions are those of `catalog/objects`, with their comments and owners
 */
export function extrasQueries(
  sources: readonly Source[],
  isBeyondStatement = false,
): { select: string; applies: string }[] {
  return [
    ...sources.map((source) => ({
      select: sourceSql(source, isBeyondStatement),
      applies: `s.class = '${source.catalog}'::regclass AND EXISTS (SELECT FROM ${source.from} WHERE ${source.where})`,
    })),
    { select: ties(isBeyondStatement), applies: "true" },
  ].map(({ select, applies }) => ({
    select: `SELECT * FROM (${select}) found (what, template, names, is_in_definition, rank)`,
    applies,
  }));
}

export const EXTRAS = extrasQueries(SOURCES);
