import { canonicalType, showName, withoutModifiers, type ChangeOf, type ObjectName } from "@revgraph/schema-diff";
import { block, fragment, ident, literal, nameLiteral, qualified, typeSql, words } from "../sql/quote";
import type { Statement } from "../sql/statement";
import { USE_ROUTINES, type Assumption } from "./form";

type AlterColumn = ChangeOf<"alterColumn">;

/** A change of type in which the server either keeps a value exactly or fails. */
interface Conversion {
  /** What the column has to be beforehand: as SQL about its `pg_attribute` and its table's `pg_class`, and in words. */
  readonly source: string;
  readonly sourceWords: string;
  readonly rowCheck?: string;
  /** For what the server leaves with the old type. */
  readonly after?: readonly Statement[];
  /** The same for a column that needs neither of those two, and so only the clause. */
  readonly bare?: Pick<Conversion, "source" | "sourceWords">;
}

export interface PlainRetype extends Conversion {
  readonly column: string;
  readonly clause: string;
}

/** Gives nothing for a change that only the routine can make safely. */
export function plainRetype(change: AlterColumn): PlainRetype | undefined {
  const { type, using, collation, timeZone } = change.patch;
  if (type === undefined || collation !== undefined || timeZone !== undefined) return undefined;
  const conversion = using === undefined ? withinFamily(change, canonicalType(typeSql(type))) : byExpression(change);
  const { column } = change;
  const usingClause = using !== undefined && `USING (${fragment(using)})`;
  const clause = words(`ALTER COLUMN ${ident(column)} TYPE ${fragment(typeSql(type))}`, usingClause);
  return conversion && { ...conversion, column, clause };
}

const HAS_NO_SEQUENCE = "pg_get_serial_sequence(attrelid::regclass::text, attname) IS NULL";
/** The type of a default that is a quoted constant stays the old one, unless the constant is set again. */
const CONSTANT_DEFAULT = `substring(pg_get_expr(adbin, adrelid) FROM '^(''(?:[^'']|'''')*'')::[a-z ]+$')`;
const isOneOf = (...types: string[]): string => `atttypid = ANY ('{${types.join(",")}}'::regtype[])`;

function withinFamily(change: AlterColumn, type: string): Conversion | undefined {
  const [size, scale] = (/\((\d+)(?:,(\d+))?\)$/.exec(type) ?? []).slice(1);
  if (size === undefined && type !== withoutModifiers(type)) return undefined;
  switch (withoutModifiers(type)) {
    case "text":
    case "varchar":
      if (size !== undefined) return toLimitedText(change, Number(size));
      return withFollowers(change, isOneOf("varchar", "text"), "text");
    case "smallint":
    case "integer":
    case "bigint":
      return withFollowers(change, isOneOf("int2", "int4", "int8"), "an integer", type);
    case "numeric":
      if (scale === undefined) return { source: isOneOf("numeric"), sourceWords: "numeric" };
      return {
        source: `${isOneOf("numeric")} AND (atttypmod - 4) & 65535 <= ${scale}`,
        sourceWords: `numeric with at most ${scale} decimals`,
      };
    default:
      return undefined;
  }
}

/** The server cuts off spaces without a word, so the rows are read unless the limit is no tighter. */
function toLimitedText({ table, column, patch }: AlterColumn, limit: number): Conversion {
  const isNoTighter = `atttypmod - 4 BETWEEN 1 AND ${limit}`;
  const textWithoutDefault = `atttypid = 'varchar'::regtype OR atttypid = 'text'::regtype AND NOT atthasdef`;
  const types = patch.default === undefined ? `(${textWithoutDefault})` : isOneOf("varchar", "text");
  const problem = `${showName(table)}.${column} holds a value of more than ${limit} characters`;
  return {
    source: `${types} AND (${isNoTighter} OR NOT relforcerowsecurity)`,
    sourceWords: patch.default === undefined ? "a varchar or a text without a default" : "a varchar or a text",
    bare: { source: `atttypid = 'varchar'::regtype AND ${isNoTighter}`, sourceWords: `a varchar of at most ${limit}` },
    rowCheck: `IF (SELECT NOT ${isNoTighter} FROM pg_attribute WHERE attrelid = ${nameLiteral(table)}::regclass AND attname = ${literal(column)})
    AND EXISTS (SELECT FROM ${qualified(table)} it WHERE length(it.${ident(column)}) > ${limit}) THEN RAISE data_exception USING MESSAGE = ${literal(problem)}, HINT = 'Correct such values first.'; END IF;`,
  };
}

/** The user's expression says what becomes of the values, and says nothing of a default or a sequence. */
function byExpression({ patch }: AlterColumn): Conversion {
  return patch.default === undefined
    ? { source: `${HAS_NO_SEQUENCE} AND NOT atthasdef`, sourceWords: "without a sequence or a default" }
    : { source: HAS_NO_SEQUENCE, sourceWords: "without a sequence" };
}

/** @param sequenceType set for a type that a sequence can have */
function withFollowers(change: AlterColumn, source: string, sourceWords: string, sequenceType?: string): Conversion {
  const { table, column, patch } = change;
  const [target, name] = [nameLiteral(table), literal(column)];
  const setDefault = literal(`ALTER TABLE ${qualified(table)} ALTER COLUMN ${ident(column)} SET DEFAULT `);
  const followers = [
    sequenceType && {
      what: "a sequence",
      isAbsent: HAS_NO_SEQUENCE,
      sql: `'ALTER SEQUENCE ' || pg_get_serial_sequence(${target}, ${name}) || ' AS ${sequenceType}'`,
    },
    patch.default === undefined && {
      what: "a default",
      isAbsent: "NOT atthasdef",
      sql: `(SELECT ${setDefault} || ${CONSTANT_DEFAULT} FROM pg_attrdef JOIN pg_attribute ON (attrelid, attnum) = (adrelid, adnum) WHERE adrelid = ${target}::regclass AND attname = ${name})`,
    },
  ].flatMap((it) => it || []);
  const bare = {
    source: [source, ...followers.map(({ isAbsent }) => isAbsent)].join(" AND "),
    sourceWords: `${sourceWords} without ${followers.map(({ what }) => what).join(" or ")}`,
  };
  const after = followers.map(({ what, sql }) => ({
    sql: block([`/* The new type goes for ${what} too. */ EXECUTE concat(${sql});`]),
  }));
  return followers[0] ? { source, sourceWords, after, bare } : { source, sourceWords };
}

/** The change for a column that needs only the clause. */
export function bareRetype({ column, clause, source, sourceWords, bare }: PlainRetype): PlainRetype {
  return { column, clause, source, sourceWords, ...bare };
}

/**
 * That the server carries across all that the columns have. It refuses where a view, trigger, policy, function or generated
 * column depends on one. It silently resets a collation, storage and statistics targets, also on partitions, and it
 * checks a foreign key only against the rows that forced policies show.
 */
export function ordinaryColumns(table: ObjectName, retypes: readonly PlainRetype[]): Assumption {
  const columns = retypes.map(({ column }) => column);
  const cases = retypes.map(({ column, source }) => `\n      WHEN ${literal(column)} THEN ${source}`);
  const source = retypes.length > 1 ? `CASE attname${cases.join("")}\n    END` : `(${retypes[0]?.source})`;
  const types = retypes.map(({ column, sourceWords }) => `${showName(table)}.${column} is ${sourceWords}`);
  return {
    isBroken: `EXISTS (SELECT FROM pg_attribute a JOIN pg_type t ON t.oid = atttypid JOIN pg_class c ON c.oid = attrelid WHERE c.oid = to_regclass(${nameLiteral(table)}) AND attname IN (${columns.map(literal).join(", ")})
    AND (NOT ${source} OR relhassubclass OR attgenerated <> '' OR (attstorage, attcollation) <> (typstorage, typcollation) OR to_jsonb(a) ->> 'attcompression' <> ''
    OR EXISTS (SELECT FROM pg_depend LEFT JOIN pg_constraint k ON (k.tableoid, k.oid) = (classid, objid) WHERE (refclassid, refobjid, refobjsubid) = (c.tableoid, c.oid, attnum)
      AND (k.oid IS NULL AND deptype = 'n' OR objsubid > 0 OR classid = 'pg_statistic_ext'::regclass OR objid IN (SELECT attrelid FROM pg_attribute WHERE attstattarget > 0)
      OR contype = 'f' AND EXISTS (SELECT FROM pg_class WHERE oid IN (conrelid, confrelid) AND relforcerowsecurity)))))`,
    words: `${types.join(" and ")}, with no view, trigger, policy, generated column, partition, collation, tuning or forced row security in the way`,
    remedy: USE_ROUTINES,
    tables: [table],
    columns,
  };
}
