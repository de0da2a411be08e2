import {
  isSymbol,
  isWord,
  tokenize,
  type ChangeOf,
  type Index,
  type Key,
  type ObjectName,
} from "@revgraph/schema-diff";
import { statementsFor } from "../changes/statements";
import { dollarQuoted, ident, literal, nameLiteral, qualified, textArray, words } from "../sql/quote";
import { locksOn } from "./locks";
import { chooseName, INDEX_SHAPE, leavesOf, nameJson, regclass, requalified, takenNames } from "./names";
import { provingNotNull } from "./not-null";
import { Rehearsal } from "./rehearsal";
import type { Ask, Form, Stage } from "./stage";

type IndexChange = ChangeOf<"createIndex" | "addConstraint" | "createObject">;

interface Facts {
  readonly isPartitioned: boolean;
  /** One index for each table that holds rows. Only a script leaves the name to the server. */
  readonly builds: readonly { readonly table: ObjectName; readonly name?: string }[];
  /** See `INDEX_SHAPE`. */
  readonly shape?: string;
  /** The columns of a primary key that may hold nulls. */
  readonly nullable: readonly string[];
}

/** An index, however the change spells it. */
interface Wanted {
  readonly table: ObjectName;
  readonly name?: string;
  readonly key?: Key;
  sql(table: ObjectName, name: string | undefined, concurrently: boolean): string;
}

export function wantedBy(change: IndexChange | ChangeOf<"replaceObject">): Wanted {
  if ("object" in change) {
    const { sql, ref, on, isUnique } = change.object;
    return onAnyTable({ table: on as ObjectName, name: ref.name }, sql, isUnique);
  }
  const { table } = change;
  const key = change.kind === "addConstraint" ? (change.constraint as Key) : undefined;
  const index: Index = change.kind === "createIndex" ? change.index : { ...(key as Key), kind: "index", unique: true };
  const [statement] = statementsFor({ kind: "createIndex", table, index });
  return onAnyTable({ table, name: index.name, key }, statement?.sql ?? "", index.unique);
}

function onAnyTable(wanted: Omit<Wanted, "sql">, statement: string, isUnique = false): Wanted {
  const tokens = tokenize(statement);
  let last = tokens.findIndex((token) => isWord(token, "on")) + 1;
  while (isSymbol(tokens[last + 1], ".")) last += 2;
  const create = isUnique ? "CREATE UNIQUE INDEX" : "CREATE INDEX";
  return {
    ...wanted,
    sql: (table, name, concurrently) =>
      words(create, concurrently && "CONCURRENTLY", name && ident(name), "ON", qualified(table)) +
      requalified(statement.slice(tokens[last]?.end), wanted.table, table),
  };
}

async function look(change: IndexChange, ask: Ask): Promise<Facts | null> {
  const { table: given, name, key, sql } = wantedBy(change);
  const rehearsal = await Rehearsal.of(given, ask);
  if (!rehearsal) return null;
  const { table, copy } = rehearsal;
  const isPrimary = key?.kind === "primaryKey";
  const suffix = isPrimary ? "pkey" : key ? "key" : "idx";
  const hasPrimary = `${isPrimary} AND EXISTS (SELECT FROM pg_index WHERE indrelid = c.oid AND indisprimary)`;
  const found = await rehearsal.run<
    Omit<Facts, "builds"> & { isTaken: boolean; leaves: ObjectName[]; columns: string[]; taken: string[] }
  >(
    sql(copy, undefined, false),
    `SELECT json_build_object('isPartitioned', relkind = 'p', 'taken', ${takenNames(suffix)},
      'isTaken', ${hasPrimary} OR EXISTS (SELECT FROM pg_class other WHERE other.relnamespace = c.relnamespace AND other.relname = ${literal(name)}),
      'leaves', ARRAY(SELECT ${nameJson("c")} FROM pg_class c WHERE oid IN (${leavesOf(regclass(table))}) AND NOT (${hasPrimary}) ORDER BY oid),
      'shape', (SELECT ${INDEX_SHAPE} FROM pg_index JOIN pg_class c ON c.oid = indexrelid WHERE indrelid = ${regclass(copy)}),
      'columns', ARRAY(SELECT attname FROM pg_index JOIN pg_attribute ON attrelid = indexrelid WHERE indrelid = ${regclass(copy)} ORDER BY attnum),
      'nullable', ARRAY(SELECT attname FROM pg_attribute WHERE attrelid = c.oid AND NOT attnotnull AND attname = ANY (${textArray(isPrimary ? key.columns : [])})))
    FROM pg_class c WHERE oid = ${regclass(table)}`,
  );
  // The plain statement fails before it builds, and abandoning must not drop what has the name.
  if (found.isTaken) return null;
  const { isPartitioned, nullable, leaves, columns, shape } = found;
  const taken = new Set(found.taken);
  const builds = leaves.map((leaf) => ({
    table: leaf,
    name: (isPartitioned ? undefined : name) ?? chooseName(leaf, isPrimary ? [] : columns, suffix, taken),
  }));
  return { isPartitioned, nullable, builds, shape };
}

/** Makes a key of a unique index, which takes the key's name. */
export function keyFromIndex(
  table: ObjectName,
  key: Pick<Key, "kind" | "deferrable">,
  name: string,
  index: string,
): string {
  return words(
    `ALTER TABLE ${qualified(table)} ADD CONSTRAINT ${ident(name)}`,
    key.kind === "primaryKey" ? "PRIMARY KEY" : "UNIQUE",
    `USING INDEX ${ident(index)}`,
    key.deferrable && `DEFERRABLE INITIALLY ${key.deferrable.toUpperCase()}`,
  );
}

/** Indexes, uniques and primary keys. The plain statement on a partitioned table adopts the indexes that its partitions have. */
export const indexForm: Form<IndexChange, Facts> = {
  look,
  assume(change) {
    const { table, name, key } = wantedBy(change);
    if (key && name === undefined) return undefined;
    return { isPartitioned: false, builds: [{ table, name }], nullable: key?.kind === "primaryKey" ? key.columns : [] };
  },
  course(change, { isPartitioned, builds, nullable, shape }) {
    const { table, key, sql } = wantedBy(change);
    const notNull = provingNotNull(table, nullable);
    const indexes = builds.map((it) => ({ on: it.table, index: { schema: it.table.schema, name: it.name ?? "" } }));
    const spares = indexes.map(({ on, index }) => {
      const drop = key
        ? `ALTER TABLE ${qualified(on)} DROP CONSTRAINT ${ident(index.name)}`
        : `DROP INDEX ${qualified(index)}`;
      return `IF NOT (SELECT relispartition FROM pg_class WHERE oid = ${regclass(index)}) THEN ${drop}; END IF;`;
    });
    const finish = [
      // Left to the keys of the partitions, each would have a NOT NULL of its own.
      ...nullable.map((column) => `ALTER TABLE ${qualified(table)} ALTER COLUMN ${ident(column)} SET NOT NULL`),
      ...(key ? indexes.map(({ on, index }) => keyFromIndex(on, key, index.name, index.name)) : []),
      ...(isPartitioned ? statementsFor("concurrently" in change ? { ...change, concurrently: false } : change) : []),
      ...(isPartitioned
        ? [
            {
              sql: `DO ${dollarQuoted(`BEGIN ${spares.join("\n")} END`)}`,
              shown: "drop the indexes that a partition had already",
            },
          ]
        : []),
      ...(nullable.length > 0 ? [notNull.drop] : []),
    ];
    const stages: Stage[] = builds.map(({ table: leaf, name }, place) => ({
      id: `build ${place}`,
      kind: "concurrent",
      task: `building ${name} on ${leaf.name}`,
      sql: sql(leaf, name, true),
      builds: indexes[place]?.index,
      shape,
    }));
    if (finish.length > 0)
      stages.push({ id: "adopt", kind: "brief", locks: locksOn(table), statements: finish, isDecisive: true });
    return {
      stages: [...notNull.stages, ...stages],
      undo: {
        table,
        statements: [
          ...indexes.map(({ index }) => `DROP INDEX IF EXISTS ${qualified(index)}`),
          ...(nullable.length > 0 ? [notNull.drop] : []),
        ],
      },
    };
  },
};

export const dropIndexForm: Form<ChangeOf<"dropIndex">, { readonly index: ObjectName }> = {
  // The server drops neither a partitioned index concurrently, nor one that something needs.
  look: ({ index }, ask) =>
    ask(`SELECT json_build_object('index', ${nameJson("c")}) FROM pg_class c WHERE oid = to_regclass(${nameLiteral(index)}) AND relkind = 'i'
      AND NOT relispartition AND NOT EXISTS (SELECT FROM pg_constraint WHERE conindid = c.oid)`),
  assume: ({ index }) => ({ index }),
  course: (_, { index }) => ({
    stages: [{ id: "drop", kind: "concurrent", sql: `DROP INDEX CONCURRENTLY IF EXISTS ${qualified(index)}` }],
  }),
};
