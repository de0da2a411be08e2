import {
  isName,
  isRoutine,
  isSymbol,
  renameColumns,
  tokenize,
  type Declaration,
  type ObjectName,
  type Question,
} from "@revgraph/schema-diff";
import { fragment, ident, identList, literal, nameLiteral, qualified, words } from "../sql/quote";
import { syntaxTree, type SyntaxTree } from "../sql/syntax-tree";
import { oidOf, TWIN } from "./reference";
import { StatementText } from "./statement-text";
import { dotted, nodes, optionsOf, relationName, strings } from "./tree-parts";

/** How to have the server print a statement in its own way: it makes a twin of the object, which is rolled back. */
export interface Probe {
  readonly make?: string;
  /** SQL for a text that is equal for equal definitions. */
  readonly form: string;
  /** Makes room for the next twin. Without it, that one replaces this, which shows whether the server can do so. */
  readonly clear?: string;
  /** The same text for the object itself, since a definition that is printed and read again may come out otherwise. */
  readonly own?: string;
}

interface Subject {
  readonly question: Question;
  readonly isStored: boolean;
  readonly text: StatementText;
  readonly tree: SyntaxTree;
  /** The twin's name. */
  readonly twin: ObjectName;
  readonly hasTemp: boolean;
}

/** @param hasTemp without that right, twins are made beside the objects */
export async function probeOf(question: Question, isStored: boolean, hasTemp: boolean): Promise<Probe> {
  const { declared, stored } = question;
  const sql = (isStored ? stored.sql : declared.sql) ?? "";
  const twin = { schema: hasTemp ? "pg_temp" : stored.home, name: `${TWIN}_${stored.id.split("/").at(-1)}` };
  const probe = PROBES[declared.ref.kind] as (subject: Subject) => Probe;
  return probe({
    question,
    isStored,
    text: new StatementText(sql),
    tree: isRoutine(declared.ref) ? {} : await syntaxTree(sql),
    twin,
    hasTemp,
  });
}

const regclass = (name: ObjectName): string => `${nameLiteral(name)}::regclass`;
const facts = (...values: unknown[]): string => literal(JSON.stringify(values));
const joined = (...parts: string[]): string => `jsonb_build_array(${parts.join(", ")})::text`;
const sorted = (list: string): string => `ARRAY(SELECT item FROM unnest(${list}) item ORDER BY 1)`;

/** Printed without needless parentheses, which a second reading moves. */
const queryOf = (view: string): string => `pg_get_viewdef(${view}, true)`;

/** The expressions of a trigger or a policy stand in a view, since the real thing would lock its table. */
function inView(twin: ObjectName, query: string, ...more: string[]): Probe {
  return {
    make: `CREATE OR REPLACE VIEW ${qualified(twin)} ${query}`,
    form: joined(queryOf(regclass(twin)), ...more),
  };
}

/** An empty table with the columns of the stored one, under their new names. */
function twinTable(
  { question: { on, renamed = new Map() }, twin }: Subject,
  ending = "",
): Pick<Probe, "make" | "clear"> {
  const rename = (from: string, to: string): string =>
    `ALTER TABLE ${qualified(twin)} RENAME ${ident(from)} TO ${ident(to)}`;
  const moves = [...renamed];
  return {
    make: [
      `CREATE TABLE ${qualified(twin)} (LIKE ${qualified(on as ObjectName)})`,
      ...moves.map(([from], place) => rename(from, `${TWIN}_${place}`)),
      ...moves.map(([, to], place) => rename(`${TWIN}_${place}`, to)),
      ending,
    ].join("; "),
    clear: `DROP TABLE ${qualified(twin)} CASCADE`,
  };
}

const withNewNames = ({ question, isStored }: Subject, sql: string): string =>
  isStored ? renameColumns(sql, question.renamed ?? new Map()) : sql;

/** An index may say `public.players.name`, and the twin's table has another name. */
function withoutTable(sql: string, table = ""): string {
  const tokens = tokenize(sql);
  return tokens.reduceRight((text, token, place) => {
    if (
      !isName(token) ||
      token.value !== table ||
      !isSymbol(tokens[place + 1], ".") ||
      isSymbol(tokens[place + 3], "(")
    )
      return text;
    const first = tokens[isSymbol(tokens[place - 1], ".") ? place - 2 : place];
    return text.slice(0, first?.start) + text.slice(tokens[place + 1]?.end);
  }, sql);
}

function routine({ question: { declared, stored }, text, hasTemp }: Subject): Probe {
  // The body may name the routine, so the twin has the same name. Beside the routine, it is the routine.
  const ref = { ...declared.ref, schema: hasTemp ? "pg_temp" : stored.home };
  const form = (oid: string): string =>
    `(SELECT substr(definition, strpos(definition, '(')) FROM pg_get_functiondef(${oid}) definition)`;
  return {
    make: `CREATE OR REPLACE ${ref.kind} ${qualified(ref)} ${text.afterName(ref.kind)}`,
    form: form(oidOf(ref)),
    own: form(oidOf(stored.ref)),
  };
}

const PROBES: Partial<Record<Declaration["ref"]["kind"], (subject: Subject) => Probe>> = {
  function: routine,
  procedure: routine,
  view({ question: { stored }, text, twin }) {
    const form = (view: string): string =>
      joined(queryOf(view), `(SELECT ${sorted("reloptions")} FROM pg_class WHERE oid = ${view})`);
    return {
      make: `CREATE OR REPLACE VIEW ${qualified(twin)} ${text.afterName("view")}`,
      form: form(regclass(twin)),
      own: form(oidOf(stored.ref)),
    };
  },
  "materialized view"({ question: { stored }, text, tree, twin }) {
    const { colNames, options } = tree.CreateTableAsStmt?.into ?? {};
    const settings = facts([...optionsOf(options)].map(([name, value = "true"]) => `${name}=${value}`).sort());
    return {
      ...inView(twin, words(colNames && `(${identList(strings(colNames))})`, "AS", text.query), settings),
      clear: `DROP VIEW ${qualified(twin)}`,
      own: joined(queryOf(oidOf(stored.ref)), settings),
    };
  },
  trigger({ question: { on }, text, tree, twin }) {
    const { timing, events, row, isconstraint, deferrable, initdeferred, ...it } = tree.CreateTrigStmt ?? {};
    const transitions = nodes(it.transitionRels).map((node) => JSON.stringify(node));
    const rest = [
      facts(
        timing,
        events,
        row,
        isconstraint,
        deferrable,
        initdeferred,
        strings(it.columns).sort(),
        strings(it.args),
        transitions.sort(),
      ),
      oidOf({ kind: "function", ...dotted(strings(it.funcname)), args: [] }),
      it.constrrel ? regclass(relationName(it.constrrel)) : "NULL",
    ];
    const [condition, table] = [it.whenClause && text.inParentheses("when"), qualified(on as ObjectName)];
    if (condition === undefined) return { form: joined(...rest) };
    return inView(twin, `AS SELECT FROM ${table} old, ${table} new WHERE (${fragment(condition)})`, ...rest);
  },
  policy({ question: { on }, text, tree, twin }) {
    const { cmd_name, permissive, roles, table, qual, with_check } = tree.CreatePolicyStmt ?? {};
    const names = nodes(roles).map(({ RoleSpec: { roletype, rolename } = {} }) =>
      roletype === "ROLESPEC_CSTRING" || roletype === "ROLESPEC_PUBLIC"
        ? literal(rolename ?? "public")
        : roletype === "ROLESPEC_SESSION_USER"
          ? "session_user"
          : "current_user",
    );
    const conditions = ["using", "check"].map((word) => `(${text.inParentheses(word) ?? "true"}) AND true`);
    return inView(
      twin,
      `(a, b) AS SELECT ${conditions.join(", ")} FROM ${qualified(on as ObjectName)} ${table?.relname === on?.name ? "" : ident(table?.relname ?? "")}`,
      facts(cmd_name, permissive, qual !== undefined, with_check !== undefined),
      `(SELECT CASE WHEN 'public' = ANY (roles) THEN '{}' ELSE ARRAY(SELECT DISTINCT unnest(roles) ORDER BY 1) END FROM (SELECT ARRAY[${names.join(", ")}]::text[]) given (roles))`,
    );
  },
  index(subject) {
    const { question, text, tree, twin } = subject;
    const form = (index: string): string =>
      `(SELECT ${joined("indisunique", "substr(definition, strpos(definition, ' USING '))")}
        FROM pg_index JOIN pg_class c ON c.oid = indexrelid, pg_get_indexdef(indexrelid, 0, true) definition WHERE indexrelid = ${index})`;
    const index = { ...twin, name: `${twin.name}_index` };
    const create = `CREATE ${tree.IndexStmt?.unique ? "UNIQUE " : ""}INDEX ${index.name} ON ${qualified(twin)}`;
    return {
      ...twinTable(
        subject,
        `${create} ${withNewNames(subject, withoutTable(text.afterName("on"), tree.IndexStmt?.relation?.relname))}`,
      ),
      form: form(regclass(index)),
      own: question.renamed?.size ? undefined : form(oidOf(question.stored.ref)),
    };
  },
  partitioning(subject) {
    const { question, isStored, twin } = subject;
    const parted = { ...twin, name: `${twin.name}_parted` };
    const key = withNewNames(subject, (isStored ? question.stored.clause : question.declared.partitionBy) ?? "");
    return {
      ...twinTable(subject, `CREATE TABLE ${qualified(parted)} (LIKE ${qualified(twin)}) PARTITION BY ${key}`),
      form: `pg_get_partkeydef(${regclass(parted)})`,
      clear: `DROP TABLE ${qualified(twin)}, ${qualified(parted)}`,
    };
  },
  sequence: ({ text, twin }) => ({
    make: `CREATE SEQUENCE ${qualified(twin)} ${text.afterName("sequence")}`,
    form: `(SELECT (to_jsonb(s) - 'seqrelid')::text FROM pg_sequence s WHERE seqrelid = ${regclass(twin)})`,
    clear: `DROP SEQUENCE ${qualified(twin)}`,
  }),
  domain({ question: { stored }, text, twin }) {
    // A name that the server made up is none.
    const isMadeUp = [TWIN, stored.ref.name.slice(0, 50)].map(
      (name) => `starts_with(conname, ${literal(name)}) AND conname ~ '_check[0-9]*$'`,
    );
    const checks = `ARRAY(SELECT concat(CASE WHEN NOT (${isMadeUp.join(" OR ")}) THEN conname END, ' ', pg_get_constraintdef(oid, true))
      FROM pg_constraint WHERE contypid = t.oid AND contype = 'c' ORDER BY 1)`;
    const form = (type: string): string =>
      `(SELECT ${joined("typbasetype", "typtypmod", "typcollation", "typnotnull", "pg_get_expr(typdefaultbin, 0, true)", checks)} FROM pg_type t WHERE oid = ${type})`;
    return {
      make: `CREATE DOMAIN ${qualified(twin)} ${text.afterName("domain")}`,
      form: form(oidOf({ kind: "domain", ...twin })),
      clear: `DROP DOMAIN ${qualified(twin)}`,
      own: form(oidOf(stored.ref)),
    };
  },
  type: ({ text, twin }) => ({
    make: `CREATE TYPE ${qualified(twin)} ${text.afterName("type")}`,
    form: `ARRAY(SELECT (attname, atttypid, atttypmod, attcollation)::text FROM pg_attribute WHERE attrelid = ${regclass(twin)} ORDER BY attnum)::text`,
    clear: `DROP TYPE ${qualified(twin)}`,
  }),
  extension({ question: { stored }, isStored, tree }) {
    const options = isStored ? new Map<string, undefined>() : optionsOf(tree.CreateExtensionStmt?.options);
    const schema = `coalesce(${literal(options.get("schema"))}, (SELECT nspname::text FROM pg_namespace WHERE oid = extnamespace))`;
    const version = `coalesce(${literal(options.get("new_version"))}, extversion)`;
    return {
      form: `(SELECT ${joined(schema, version)} FROM pg_extension WHERE extname = ${literal(stored.ref.name)})`,
    };
  },
};
