import type { Session } from "@revgraph/database";
import {
  canonicalType,
  defaultSql,
  SERIAL_TYPES,
  storedName,
  type Change,
  type Column,
  type ColumnPatch,
  type ColumnType,
  type Constraint,
  type ForeignKey,
  type Index,
  type Key,
  type ObjectName,
  type Table,
} from "@revgraph/schema-diff";
import { suggestKey } from "../suggest";
import type * as Op from "./types";

const TYPE_KEYS = ["type", "enum", "array"];
const COLUMN_KEYS = [...TYPE_KEYS, "nullable", "default", "identity", "generated", "collation", "comment"];
const ACTIONS = ["cascade", "restrict", "set null", "set default", "no action"] as const;
const IDENTITIES = ["always", "by default"] as const;
const DEFERRALS = ["immediate", "deferred"] as const;

/** Nothing checks a revision's types when it runs, and a misspelt option must not pass for a left-out one. */
export function known<Options extends object>(options: Options | undefined, keys: readonly string[]): Partial<Options> {
  if (options === undefined) return {};
  if (typeof options !== "object" || options === null || Array.isArray(options))
    throw new TypeError(`the options have to be an object, with the keys ${keys.join(", ")}`);
  const unknown = Object.keys(options).find((key) => !keys.includes(key));
  if (unknown !== undefined) throw new TypeError(`there is no option "${unknown}". ${suggestKey(unknown, keys)}`);
  return options;
}

export function text(value: unknown, what: string): string {
  if (typeof value !== "string" || value === "")
    throw new TypeError(`${what} has to be a string that is not empty, and is ${JSON.stringify(value)}`);
  return value;
}

export function list<T>(value: readonly T[] | undefined, what: string): readonly T[] {
  if (!Array.isArray(value)) throw new TypeError(`${what} have to be an array`);
  return value;
}

export function concurrently(session: Session, options: { concurrently?: boolean } | undefined): boolean | undefined {
  if (options?.concurrently && session.isTransactional)
    throw new TypeError(
      "concurrently needs a revision with `export const online = true` or `export const transaction = false`",
    );
  return options?.concurrently;
}

/** Takes `mayBlock` out of a call's options, and gives it to the change. */
export function permitting<Options extends object | undefined>(
  options: Options,
  build: (rest: Options) => Change,
): Change {
  if (typeof options !== "object" || options === null || !("mayBlock" in options)) return build(options);
  const { mayBlock = false, ...rest } = options;
  if (typeof mayBlock !== "boolean") throw new TypeError("mayBlock has to be true or false");
  return { ...build(rest as Options), mayBlock };
}

export function requireRoomToSetAside(session: Session, what: string): void {
  if (session.isTransactional || session.isOnline) return;
  throw new TypeError(
    `what depends on ${what} can be set aside only within a transaction. Move the steps that need transaction = false to a revision of their own`,
  );
}

function oneOf<T extends string>(value: string | null | undefined, choices: readonly T[], what: string): T | undefined {
  if (value == null) return undefined;
  const choice = choices.find((it) => it === String(value).toLowerCase());
  if (choice === undefined)
    throw new TypeError(`${what} has to be one of ${choices.map((it) => `"${it}"`).join(", ")}`);
  return choice;
}

export function memberName(name: string): string {
  return storedName(text(name, "a name"));
}

export function memberNames(names: readonly string[] | undefined): string[] {
  return list(names, "the columns").map(memberName);
}

export function toName(name: Op.Name | undefined): ObjectName {
  if (typeof name !== "object" || name === null) return { name: memberName(name as string) };
  if ("then" in name) throw new TypeError("the table is a promise: await op.createTable first");
  return name.schema === undefined
    ? { name: memberName(name.name) }
    : { schema: memberName(name.schema), name: memberName(name.name) };
}

function toType({ type, enum: name, array = false }: Op.ColumnChanges): { type?: ColumnType; isSerial: boolean } {
  if (name !== undefined) {
    if (type !== undefined) throw new TypeError("a column has a type or an enum, not both");
    return { type: { enum: toName(name), array }, isSerial: false };
  }
  if (type === undefined) {
    if (array) throw new TypeError("array goes with a type or an enum");
    return { isSerial: false };
  }
  const spelt = canonicalType(text(type, "the type"));
  return { type: (SERIAL_TYPES.get(spelt) ?? spelt) + (array ? "[]" : ""), isSerial: SERIAL_TYPES.has(spelt) };
}

export function toColumn(name: string, options: Op.ColumnOptions): Column {
  const { nullable = true, identity, generated, collation, comment, default: value } = known(options, COLUMN_KEYS);
  const { type, isSerial } = toType(options ?? {});
  if (type === undefined) throw new TypeError(`the column ${name} needs a type or an enum`);
  const numbering = oneOf(identity, IDENTITIES, "identity") ?? (isSerial ? "serial" : undefined);
  if (numbering && value != null) throw new TypeError(`the column ${name} is numbered, so it cannot have a default`);
  return {
    name: memberName(name),
    type,
    nullable: nullable && !numbering,
    default: defaultSql(value, type),
    numbering,
    generated,
    collation,
    comment,
  };
}

export function toPatch(changes: Op.ColumnChanges): ColumnPatch {
  const {
    using,
    timeZone,
    translate,
    nullable,
    serial,
    identity,
    generated,
    collation,
    comment,
    default: value,
  } = known(changes, [...COLUMN_KEYS, "using", "timeZone", "translate", "serial"]);
  if (Object.values(changes ?? {}).every((it) => it === undefined))
    throw new TypeError("say what to change about the column");
  const { type, isSerial } = toType(changes);
  if (Array.isArray(value) && type === undefined)
    throw new TypeError("an array as a default may mean a SQL array or JSON, so give the column's type too");
  if (timeZone !== undefined && type === undefined) throw new TypeError("timeZone goes with a new type");
  // The server reads "+02:00" as POSIX does: west of Greenwich.
  if (/\d:\d|^[+-]|^(UTC|GMT)[+-]/i.test(String(timeZone)))
    throw new TypeError('timeZone has to be a name, such as "UTC" or "Europe/Berlin"');
  if (translate !== undefined && (using ?? generated ?? undefined) !== undefined)
    throw new TypeError("translate gives the column its values, so it goes with neither using nor generated");
  const removesNumbering = serial === false || identity === null;
  const numbering =
    oneOf(identity, IDENTITIES, "identity") ?? (serial || isSerial ? "serial" : removesNumbering ? null : undefined);
  return {
    type,
    using,
    timeZone: timeZone === undefined ? undefined : text(timeZone, "timeZone"),
    translate: translate === undefined ? undefined : toTranslation(translate),
    nullable,
    numbering,
    generated,
    collation,
    comment,
    default: value === null ? null : defaultSql(value, type),
  };
}

function toTranslation(options: Op.Translation): ColumnPatch["translate"] {
  const { parent, by, take } = known(options, ["parent", "by", "take"]);
  const pairs = typeof by === "object" && by !== null && !Array.isArray(by) ? Object.entries(by) : [];
  if (parent === undefined || take === undefined || pairs.length === 0)
    throw new TypeError(
      'translate needs parent, by and take, as in { parent: "teams", by: { team_id: "number" }, take: "id" }',
    );
  return {
    parent: toName(parent),
    by: Object.fromEntries(pairs.map((pair) => pair.map(memberName))),
    take: memberName(take),
  };
}

const optionalName = (name: string | undefined): string | undefined =>
  name === undefined ? undefined : memberName(name);

function keyOptions(
  options: Op.KeyOptions | undefined,
  more: readonly string[] = [],
): Pick<Key, "name" | "deferrable"> {
  const { name, deferrable } = known(options, ["name", "deferrable", ...more]);
  return { name: optionalName(name), deferrable: oneOf(deferrable, DEFERRALS, "deferrable") };
}

export function toKey(kind: Key["kind"], columns: readonly string[], options?: Op.UniqueOptions): Key {
  const common = keyOptions(options, kind === "unique" ? ["include", "nullsNotDistinct"] : ["include"]);
  const include = options?.include && memberNames(options.include);
  return { kind, columns: memberNames(columns), ...common, include, nullsNotDistinct: options?.nullsNotDistinct };
}

export function toCheck(expression: string, options?: Op.CheckOptions): Constraint {
  const { name, notValid } = known(options, ["name", "notValid"]);
  return { kind: "check", expression: text(expression, "the expression"), name: optionalName(name), notValid };
}

export function toExclusion(expression: string, options?: Op.KeyOptions): Constraint {
  return { kind: "exclusion", expression: text(expression, "the expression"), ...keyOptions(options) };
}

export function toForeignKey(columns: readonly string[], options: Op.ForeignKeyOptions): ForeignKey {
  const common = keyOptions(options, ["references", "referencedColumns", "onDelete", "onUpdate", "match", "notValid"]);
  if (options?.references === undefined) throw new TypeError("a foreign key needs references: the other table");
  return {
    kind: "foreignKey",
    columns: memberNames(columns),
    references: { table: toName(options.references), columns: memberNames(options.referencedColumns ?? []) },
    onDelete: oneOf(options.onDelete, ACTIONS, "onDelete"),
    onUpdate: oneOf(options.onUpdate, ACTIONS, "onUpdate"),
    match: oneOf(options.match, ["full"], "match"),
    notValid: options.notValid,
    ...common,
  };
}

export function toIndex(keys: readonly Op.IndexKey[], options?: Op.IndexOptions): Index {
  const { name, unique, using, where, include, nullsNotDistinct } = known(options, [
    "name",
    "unique",
    "using",
    "where",
    "include",
    "nullsNotDistinct",
    "concurrently",
  ]);
  const columns = list(keys, "the columns").map((key) => {
    if (typeof key === "string") return memberName(key);
    const { order, nulls } = known(key, ["column", "expression", "order", "nulls", "opclass"]);
    return { ...key, order: oneOf(order, ["asc", "desc"], "order"), nulls: oneOf(nulls, ["first", "last"], "nulls") };
  });
  return { kind: "index", columns, name: optionalName(name), unique, using, where, include, nullsNotDistinct };
}

export function toTable(name: Op.Name, options: Op.TableOptions): Table {
  const keys = [
    "columns",
    "primaryKey",
    "uniques",
    "checks",
    "exclusions",
    "foreignKeys",
    "indexes",
    "partitionBy",
    "comment",
    "ifMissing",
  ];
  const {
    columns,
    primaryKey,
    uniques = [],
    checks = [],
    exclusions = [],
    foreignKeys = [],
    indexes = [],
    partitionBy,
    comment,
    ifMissing,
  } = known(options, keys);
  if (ifMissing && indexes.length > 0)
    throw new TypeError("ifMissing does not go with indexes, which would be made in any case");
  if (typeof columns !== "object" || Array.isArray(columns))
    throw new TypeError('columns has to be an object, as in { id: { type: "serial" } }');
  const key = (kind: Key["kind"], given: NonNullable<Op.TableOptions["primaryKey"]>): Key => {
    if (typeof given !== "object" || !("columns" in given)) return toKey(kind, given);
    const { columns, ...rest } = given;
    return toKey(kind, columns, rest);
  };
  return {
    name: toName(name),
    columns: Object.entries(columns).map(([column, definition]) => toColumn(column, definition)),
    constraints: [
      ...(primaryKey ? [key("primaryKey", primaryKey)] : []),
      ...uniques.map((unique) => key("unique", unique)),
      ...checks.map(({ expression, ...rest }) => toCheck(expression, rest)),
      ...exclusions.map(({ expression, ...rest }) => toExclusion(expression, rest)),
      ...foreignKeys.map(({ columns, ...rest }) => toForeignKey(columns, rest)),
    ],
    indexes: indexes.map(({ columns, ...rest }) => toIndex(columns, rest)),
    partitionBy,
    comment,
    ifMissing,
  };
}

/** A condition that came out empty or undefined by mistake would match every row. */
export function toCondition(where: Op.Condition | undefined): Op.Condition {
  if (typeof where === "string") return text(where.trim(), "where");
  const entries = Object.entries(where ?? {});
  if (entries.length === 0) throw new TypeError('where names no column. To mean every row, write where: "true"');
  const open = entries.find(([, value]) => [value].flat().includes(undefined));
  if (open) throw new TypeError(`where has undefined for ${open[0]}. To mean NULL, write null`);
  return where as Op.Row;
}
