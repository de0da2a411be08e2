import { byName, enumOf, nameKey, sameName, sameType, storedName } from "../names";
import type { Column, Enum, ObjectName, Table } from "../schema";
import { renameColumns } from "../sql/expression";
import { quoteLiteral, readLiteral } from "../sql/literal";
import { alignHeirs, withAligned } from "./heirs";
import { joinColumnRenames } from "./join-columns";
import type { Scope } from "./scope";

/** A rename that the user declared. `of` is the table or enum, by its name in the database. */
export type Rename =
  | { readonly kind: "table"; readonly from: ObjectName; readonly to: ObjectName }
  | { readonly kind: "column" | "value"; readonly of: ObjectName; readonly from: string; readonly to: string };

/** Which object of the database becomes which of the entities. */
export interface Matching {
  readonly scope: Scope;
  readonly tables: readonly TablePair[];
  readonly createdTables: readonly Table[];
  readonly droppedTables: readonly Table[];
  readonly enums: readonly EnumPair[];
  readonly createdEnums: readonly Enum[];
  readonly droppedEnums: readonly Enum[];
  readonly notices: readonly string[];
  /** Both by the name in the database. */
  tableOf(name: ObjectName): TablePair | undefined;
  enumOf(column: Column): EnumPair | undefined;
}

export interface TablePair {
  readonly from: Table;
  readonly to: Table;
  readonly columns: readonly ColumnPair[];
  readonly added: readonly Column[];
  readonly dropped: readonly Column[];
  /** New column names by old, for those that differ. */
  readonly renamed: ReadonlyMap<string, string>;
}

export interface ColumnPair {
  readonly from: Column;
  readonly to: Column;
  /** `from` once all the renames are done. */
  readonly renamed: Column;
  /** Its type or collation changes. */
  readonly retyped: boolean;
}

export interface EnumPair {
  readonly from: Enum;
  readonly to: Enum;
  readonly renamed: ReadonlyMap<string, string>;
  /** The values of `from` once they are renamed. */
  readonly values: readonly string[];
}

/** @param followsRelations whether a join column is renamed along with what it refers to */
export function matchSchemas(given: Scope, renames: readonly Rename[], followsRelations = true): Matching {
  const membersRenamed = (kind: Rename["kind"], owner: ObjectName): Map<string, string> =>
    new Map(
      renames.flatMap((it) =>
        it.kind !== "table" && it.kind === kind && sameName(it.of, owner) ? [[it.from, it.to]] : [],
      ),
    );
  const tableRenames = new Map(
    renames.flatMap((it) => (it.kind === "table" ? [[nameKey(it.from), nameKey(it.to)]] : [])),
  );
  const tables = pairUp(given.current.tables, given.desired.tables, ({ name }) => nameKey(name), tableRenames);
  const mapped = tables.pairs.map(([from, to]) => {
    const declared = membersRenamed("column", from.name);
    const following = followsRelations ? joinColumnRenames(from, to, declared, tableRenames) : [];
    return { from, to, renamed: new Map([...declared, ...following]) };
  });
  const notices: string[] = [];
  const aligned = alignHeirs(given, mapped, notices);
  const scope = withAligned(given, mapped, aligned);
  const withColumns = aligned.map((it) => ({
    ...it,
    ...pairUp(it.from.columns, it.to.columns, ({ name }) => name, it.renamed),
  }));

  const links = withColumns.flatMap(({ from, to, pairs }) =>
    pairs.map(([old, next]) => ({
      from: enumOf(old.type),
      to: enumOf(next.type),
      follows: old.name !== next.name || !sameName(from.name, to.name),
    })),
  );
  const enums = pairUp(
    scope.current.enums,
    scope.desired.enums,
    ({ name }) => nameKey(name),
    enumRenames(links, scope),
  );
  // An enum that gives way to a table of its name has to step aside until its columns have left it.
  const relationNames = byName([...scope.desired.tables, ...scope.desired.views]);
  const droppedEnums = enums.dropped
    .filter(({ usedElsewhere }) => !usedElsewhere)
    .map((type) => {
      if (!relationNames.has(nameKey(type.name))) return type;
      const aside = { ...type, name: { ...type.name, name: storedName(`old_${type.name.name}`) } };
      enums.pairs.push([type, aside]);
      return aside;
    });
  const enumPairs = enums.pairs.map(([from, to]): EnumPair => {
    const renamed = membersRenamed("value", from.name);
    return { from, to, renamed, values: from.values.map((value) => renamed.get(value) ?? value) };
  });
  const enumsByName = new Map(enumPairs.map((pair) => [nameKey(pair.from.name), pair]));
  const enumPairOf = ({ type }: Column): EnumPair | undefined =>
    typeof type === "string" ? undefined : enumsByName.get(nameKey(type.enum));

  const tablePairs = withColumns.map(({ from, to, renamed, pairs, created, dropped }): TablePair => ({
    from,
    to,
    renamed,
    added: created,
    dropped,
    columns: pairs.map(([old, next]) => {
      const column = afterRenames(old, renamed, enumPairOf(old));
      return {
        from: old,
        to: next,
        renamed: column,
        retyped: !equalTypes(column, next) || old.collation !== next.collation,
      };
    }),
  }));
  const tablesByName = new Map(tablePairs.map((pair) => [nameKey(pair.from.name), pair]));
  return {
    scope,
    tables: tablePairs,
    createdTables: tables.created,
    droppedTables: tables.dropped,
    enums: enumPairs,
    createdEnums: enums.created,
    droppedEnums,
    notices,
    tableOf: (name) => tablesByName.get(nameKey(name)),
    enumOf: enumPairOf,
  };
}

/** Declared renames first, then the rest by name. */
function pairUp<T>(
  current: readonly T[],
  desired: readonly T[],
  keyOf: (item: T) => string,
  renamed: ReadonlyMap<string, string>,
): { pairs: [T, T][]; created: T[]; dropped: T[] } {
  const taken = new Set(renamed.values());
  const sources = new Map<string, T>();
  for (const item of current) {
    const key = keyOf(item);
    if (renamed.has(key) || !taken.has(key)) sources.set(renamed.get(key) ?? key, item);
  }
  const pairs = desired.flatMap((item): [T, T][] => {
    const source = sources.get(keyOf(item));
    return source ? [[source, item]] : [];
  });
  const paired = new Set(pairs.map(([source]) => source));
  return {
    pairs,
    created: desired.filter((item) => !sources.has(keyOf(item))),
    dropped: current.filter((item) => !paired.has(item)),
  };
}

/** An enum takes a new name when its columns do. That is no guess about data: each row keeps its label either way. */
function enumRenames(
  links: readonly { from?: ObjectName; to?: ObjectName; follows: boolean }[],
  scope: Scope,
): Map<string, string> {
  const [current, desired] = [byName(scope.current.enums), byName(scope.desired.enums)];
  const keyed = links.flatMap(({ from, to, follows }) =>
    from && to ? [{ from: nameKey(from), to: nameKey(to), follows }] : [],
  );
  const staying = new Set(keyed.filter(({ from, to }) => from === to).map(({ from }) => from));
  const renames = new Map<string, string>();
  for (const { from, to, follows } of keyed) {
    if (staying.has(from) || renames.has(from) || [...renames.values()].includes(to)) continue;
    if (current.get(from)?.usedElsewhere !== false || !desired.has(to)) continue;
    if (follows || !desired.has(from)) renames.set(from, to);
  }
  // A name that exists is free only if its enum moves on too.
  for (let size = -1; size !== renames.size;) {
    size = renames.size;
    for (const [from, to] of renames) if (current.has(to) && !renames.has(to)) renames.delete(from);
  }
  return renames;
}

function afterRenames(column: Column, columns: ReadonlyMap<string, string>, type: EnumPair | undefined): Column {
  if (columns.size === 0 && !type) return column;
  const label = type && column.default !== undefined ? readLiteral(column.default)?.text : undefined;
  const relabel = (value: string): string => type?.renamed.get(value) ?? value;
  const isArray = typeof column.type === "object" && column.type.array;
  return {
    ...column,
    name: columns.get(column.name) ?? column.name,
    type: type ? { enum: type.to.name, array: isArray } : column.type,
    default:
      label === undefined
        ? column.default
        : quoteLiteral(isArray ? label.replace(/[^{},"]+/g, relabel) : relabel(label)),
    generated: column.generated && renameColumns(column.generated, columns),
  };
}

/**
 * Six digits is what the time types hold when they name no precision, and 4326 is a geography's system when it names none.
 * A domain is not given up for text of another name.
 */
export function equalTypes({ type: a, domain }: Column, { type: b }: Column): boolean {
  if (sameType(a, b) || (domain && [a, b].every((type) => type === "text" || type === "varchar"))) return true;
  const plain = (type: string): string =>
    type.replace(/^(time(?:stamp)?(?:tz)?|interval)\(6\)/, "$1").replace(/^(geography\(\w+),(0|-1)\)/, "$1,4326)");
  return typeof a === "string" && typeof b === "string" && plain(a) === plain(b);
}
