import { nullColumns, policyDefinition, repeatable } from "../../sql/catalog-snippets";
import { TOAST_OPTIONS, when } from "../extras-sources";
import { field, onPlainTable, optionList, pathOf, settings, type ObjectSource } from "./source";

const routine = (column: string): string => `nullif(${column}::oid, 0)::regproc`;
const operator = (column: string): string =>
  `(SELECT format('OPERATOR(%s.%s)', oprnamespace::regnamespace, oprname) FROM pg_operator WHERE oid = ${column})`;
const modifies = (column: string): string =>
  `CASE ${column} WHEN 'r' THEN 'READ_ONLY' WHEN 's' THEN 'SHAREABLE' ELSE 'READ_WRITE' END`;

const NOUN = "CASE prokind WHEN 'p' THEN 'PROCEDURE' WHEN 'a' THEN 'AGGREGATE' ELSE 'FUNCTION' END";
const PATH = pathOf("pronamespace", "proname");
const ROUTINE = {
  from: "pg_proc o",
  kind: `lower(${NOUN})`,
  namespace: "pronamespace",
  name: "proname",
  reference: `format('%s %s(%s)', ${NOUN}, ${PATH}, coalesce(nullif(pg_get_function_identity_arguments(o.oid), ''), ${when("prokind = 'a'", "'*'")}))`,
  owner: "proowner",
};
const ARGUMENTS = "ARRAY(SELECT format_type(type, NULL) FROM unnest(proargtypes::oid[]) type)";

const VIEW_NOUN = "CASE relkind WHEN 'm' THEN 'MATERIALIZED VIEW' ELSE 'VIEW' END";

/** Routines, views, and what is attached to a table and runs code. */
export const CODE_SOURCES: readonly ObjectSource[] = [
  {
    ...ROUTINE,
    where: "prokind <> 'a'",
    sql: `format('CREATE %s %s%s', ${NOUN}, ${PATH}, rtrim(substr(
      CASE WHEN ${field("o", "prosqlbody")} IS NULL THEN pg_get_functiondef(o.oid) ELSE ${repeatable("pg_get_functiondef(o.oid)")} END,
      length(format('CREATE OR REPLACE %s %s.%I', ${NOUN}, pronamespace::regnamespace, proname)) + 1), E'\\n'))`,
    isPrivileged: "proleakproof OR NOT (SELECT lanpltrusted FROM pg_language WHERE oid = prolang)",
    more: { args: ARGUMENTS, isPlain: `${field("o", "prosqlbody")} IS NULL` },
  },
  {
    ...ROUTINE,
    from: "pg_proc o JOIN pg_aggregate ON aggfnoid = o.oid",
    sql: `format('CREATE AGGREGATE %s(%s) %s', ${PATH}, coalesce(nullif(pg_get_function_arguments(o.oid), ''), '*'), ${settings(
      {
        SFUNC: routine("aggtransfn"),
        STYPE: "format_type(aggtranstype, NULL)",
        SSPACE: "nullif(aggtransspace, 0)",
        INITCOND: "quote_literal(agginitval)",
        FINALFUNC: routine("aggfinalfn"),
        FINALFUNC_EXTRA: when("aggfinalextra"),
        FINALFUNC_MODIFY: when("aggfinalfn <> 0", modifies("aggfinalmodify")),
        COMBINEFUNC: routine("aggcombinefn"),
        SERIALFUNC: routine("aggserialfn"),
        DESERIALFUNC: routine("aggdeserialfn"),
        MSFUNC: routine("aggmtransfn"),
        MINVFUNC: routine("aggminvtransfn"),
        MSTYPE: "format_type(nullif(aggmtranstype, 0), NULL)",
        MSSPACE: "nullif(aggmtransspace, 0)",
        MINITCOND: "quote_literal(aggminitval)",
        MFINALFUNC: routine("aggmfinalfn"),
        MFINALFUNC_EXTRA: when("aggmfinalextra"),
        MFINALFUNC_MODIFY: when("aggmfinalfn <> 0", modifies("aggmfinalmodify")),
        SORTOP: operator("aggsortop"),
        HYPOTHETICAL: when("aggkind = 'h'"),
        PARALLEL: "CASE proparallel WHEN 's' THEN 'SAFE' WHEN 'r' THEN 'RESTRICTED' END",
      },
    )})`,
    more: { args: ARGUMENTS },
  },
  {
    from: "pg_operator o",
    // A shell, which another operator names as its commutator or negator, comes with that one.
    where: "oprcode <> 0",
    kind: "'operator'",
    namespace: "oprnamespace",
    name: "oprname",
    reference: "'OPERATOR ' || o.oid::regoperator",
    sql: `format('CREATE OPERATOR %s%s %s', ${when("oprnamespace <> to_regnamespace(quote_ident(current_schema()))", "oprnamespace::regnamespace || '.'")}, oprname, ${settings(
      {
        FUNCTION: routine("oprcode"),
        LEFTARG: "format_type(nullif(oprleft, 0), NULL)",
        RIGHTARG: "format_type(nullif(oprright, 0), NULL)",
        COMMUTATOR: operator("o.oprcom"),
        NEGATOR: operator("o.oprnegate"),
        RESTRICT: routine("oprrest"),
        JOIN: routine("oprjoin"),
        HASHES: when("oprcanhash"),
        MERGES: when("oprcanmerge"),
      },
    )})`,
    owner: "oprowner",
    more: {
      args: "ARRAY[coalesce(format_type(nullif(oprleft, 0), NULL), 'none'), coalesce(format_type(nullif(oprright, 0), NULL), 'none')]",
    },
  },
  {
    from: "pg_class o",
    where: "relkind IN ('v', 'm')",
    kind: `lower(${VIEW_NOUN})`,
    namespace: "relnamespace",
    name: "relname",
    reference: `${VIEW_NOUN} || ' ' || o.oid::regclass`,
    sql: `concat('CREATE ', ${VIEW_NOUN}, ' ', ${pathOf("relnamespace", "relname")},
      ' WITH (' || nullif(concat_ws(', ', ${optionList("reloptions")}, ${optionList(TOAST_OPTIONS, "toast.%I = %L")}), '') || ')',
      E' AS\\n', rtrim(${repeatable("pg_get_viewdef(o.oid)")}, ';'), ${when("relkind = 'm' AND NOT relispopulated", "E'\\nWITH NO DATA'")})`,
    owner: "relowner",
    more: {
      isPlain: "relispopulated",
      shell: when(
        "relkind = 'v'",
        `format('CREATE VIEW %s AS SELECT %s', ${pathOf("relnamespace", "relname")}, ${nullColumns("o.oid")})`,
      ),
    },
  },
  {
    from: "pg_trigger o",
    // A partition's copy comes with the parent's trigger, but may be switched by itself.
    where:
      "NOT tgisinternal AND tgparentid = 0 OR tgenabled <> (SELECT p.tgenabled FROM pg_trigger p WHERE p.oid = o.tgparentid AND NOT p.tgisinternal)",
    kind: "CASE tgparentid WHEN 0 THEN 'trigger' ELSE 'inherited trigger' END",
    name: "tgname",
    partOf: "tgrelid",
    isMember: true,
    reference: "format('TRIGGER %I ON %s', tgname, tgrelid::regclass)",
    sql: `CASE tgparentid WHEN 0 THEN ${onPlainTable(repeatable("pg_get_triggerdef(o.oid)"), "tgrelid")} ELSE '' END`,
  },
  {
    from: "pg_policy o",
    kind: "'policy'",
    name: "polname",
    partOf: "polrelid",
    isMember: true,
    reference: "format('POLICY %I ON %s', polname, polrelid::regclass)",
    sql: repeatable(policyDefinition("o")),
    more: { roles: "ARRAY(SELECT role::regrole::text FROM unnest(polroles) role WHERE role <> 0)" },
  },
  {
    from: "pg_rewrite o",
    kind: "'rule'",
    name: "rulename",
    partOf: "ev_class",
    isMember: true,
    reference: "format('RULE %I ON %s', rulename, ev_class::regclass)",
    sql: `rtrim(${repeatable("pg_get_ruledef(o.oid)")}, ';')`,
  },
  {
    from: "pg_statistic_ext o",
    kind: "'statistics'",
    namespace: "stxnamespace",
    name: "stxname",
    partOf: "stxrelid",
    reference: `'STATISTICS ' || ${pathOf("stxnamespace", "stxname")}`,
    sql: "pg_get_statisticsobjdef(o.oid)",
    owner: "stxowner",
  },
  {
    from: "pg_event_trigger o",
    kind: "'event trigger'",
    name: "evtname",
    reference: "'EVENT TRIGGER ' || quote_ident(evtname)",
    sql: `concat(format('CREATE EVENT TRIGGER %I ON %I', evtname, evtevent), (SELECT ' WHEN TAG IN (' || string_agg(quote_literal(tag), ', ') || ')' FROM unnest(evttags) tag),
      format(' EXECUTE FUNCTION %s()', evtfoid::regproc),
      format('; ALTER EVENT TRIGGER %I ', evtname) || CASE evtenabled WHEN 'D' THEN 'DISABLE' WHEN 'R' THEN 'ENABLE REPLICA' WHEN 'A' THEN 'ENABLE ALWAYS' END)`,
    owner: "evtowner",
    isPrivileged: "true",
  },
];
