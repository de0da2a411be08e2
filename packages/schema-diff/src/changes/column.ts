import { showName, showType } from "../names";
import type { Attached, Column, ColumnType, Numbering, ObjectName } from "../schema";
import { conversion, serialTypeOf, withoutModifiers } from "../sql/column-type";
import { namesIn } from "../sql/expression";
import { readLiteral } from "../sql/literal";
import { nameValue, sqlFunction, sqlText } from "../typescript";
import type { DatabaseChange } from "./database";
import { blocksWrites, canFail, losesData, previous, rewritesTable, type Hazard, type Rules } from "./rules";

/** What to change about a column. Null removes a property. */
export interface ColumnPatch {
  readonly type?: ColumnType;
  readonly using?: string;
  readonly collation?: string | null;
  readonly nullable?: boolean;
  readonly default?: string | null;
  readonly numbering?: Numbering | null;
  readonly generated?: string | null;
  readonly comment?: string | null;
}

interface AlterColumn {
  readonly kind: "alterColumn";
  readonly column: string;
  readonly patch: ColumnPatch;
  readonly was?: ColumnPatch;
  /** The column's type, for a patch that leaves it alone. */
  readonly type?: ColumnType;
  /** The column is generated before and after the revision, so it has no values of its own to lose. */
  readonly derived?: boolean;
}

export type ColumnChange = { readonly table: ObjectName } & (
  | { readonly kind: "addColumn"; readonly column: Column }
  | {
      readonly kind: "dropColumn";
      readonly column: string;
      readonly was?: Column;
      readonly attached?: readonly Attached[];
    }
  | { readonly kind: "renameColumn"; readonly column: string; readonly to: string }
  | AlterColumn
);

const LOCKED = "cannot be read or written meanwhile";
const NUMBER_TYPES = ["smallint", "integer", "bigint", "numeric", "real", "double precision"];
const VOLATILE = [
  "random",
  "nextval",
  "clock_timestamp",
  "gen_random_uuid",
  "uuid_generate_v1",
  "uuid_generate_v4",
  "uuidv4",
  "uuidv7",
];

export const columnRules: Rules<ColumnChange, ColumnChange | DatabaseChange> = {
  addColumn: {
    call: ({ table, column }) => ["addColumn", nameValue(table), column.name, columnOptions(column)],
    invert: ({ table, column }) => [{ kind: "dropColumn", table, column: column.name, was: column }],
    hazards({ table, column }) {
      const names = namesIn(column.default ?? "");
      if (column.numbering || column.generated !== undefined || VOLATILE.some((name) => names.has(name))) {
        return [rewritesTable(`${showName(table)} ${LOCKED}`)];
      }
      if (column.nullable || column.default !== undefined) return [];
      const remedy = "Add it as nullable, fill it with op.backfill or op.update, then alter it to nullable: false";
      return [canFail(`${showName(table)}.${column.name} is NOT NULL and has no default. ${remedy}`)];
    },
  },
  dropColumn: {
    call: ({ table, column }) => ["dropColumn", nameValue(table), column],
    invert: (change) => [
      { kind: "addColumn", table: change.table, column: previous(change) },
      ...(change.attached ?? []).map(({ definition }) => ({ kind: "execute" as const, sql: definition })),
    ],
    hazards: ({ table, column, was }) =>
      was?.generated === undefined ? [losesData(`every value of ${showName(table)}.${column}`)] : [],
  },
  renameColumn: {
    call: ({ table, column, to }) => ["renameColumn", nameValue(table), column, to],
    invert: (change) => [{ ...change, column: change.to, to: change.column }],
  },
  alterColumn: {
    call: (change) => ["alterColumn", nameValue(change.table), change.column, patchOptions(change)],
    invert: (change) => [{ ...change, patch: previous(change), was: change.patch }],
    hazards: alterHazards,
  },
};

function alterHazards({ table, column, patch, was, derived }: AlterColumn & { table: ObjectName }): Hazard[] {
  const place = `${showName(table)}.${column}`;
  const rewrite = rewritesTable(`${showName(table)} ${LOCKED}`);
  if (typeof patch.generated === "string") {
    return derived ? [rewrite] : [losesData(`every value of ${place} gives way to the generated one`), rewrite];
  }
  const hazards: Hazard[] = [];
  if (patch.type !== undefined) {
    const { alwaysFits, rewrites } = was?.type
      ? conversion(was.type, patch.type)
      : { alwaysFits: false, rewrites: true };
    if (!alwaysFits)
      hazards.push(
        canFail(
          `each value of ${place} has to fit ${showType(patch.type)} unchanged. To convert them, add using: "<SQL>"`,
        ),
      );
    if (rewrites || patch.using !== undefined) hazards.push(rewrite);
  }
  if (patch.nullable === false)
    hazards.push(canFail(`those in which ${place} is null. Fill them first, with op.backfill or op.update`));
  const scans = patch.nullable === false || patch.collation !== undefined;
  if (scans && !hazards.includes(rewrite)) hazards.push(blocksWrites(showName(table)));
  return hazards;
}

/** A column as `op` takes it, without what goes without saying. */
export function columnOptions(column: Column): object {
  const serial = serialTypeOf(column);
  return {
    ...typeOptions(serial ?? column.type),
    identity: column.numbering === "serial" ? undefined : column.numbering,
    collation: column.collation,
    nullable: column.nullable || column.numbering ? undefined : false,
    default: column.default === undefined || column.numbering ? undefined : defaultValue(column.default, column.type),
    generated: column.generated && sqlText(column.generated),
    comment: column.comment,
  };
}

function patchOptions({ patch, was, type }: AlterColumn): object {
  const isSerial = (patch.numbering ?? was?.numbering) === "serial";
  return {
    ...(patch.type === undefined ? {} : typeOptions(patch.type)),
    using: patch.using,
    collation: patch.collation,
    serial: isSerial && patch.numbering !== undefined ? patch.numbering !== null : undefined,
    identity: isSerial ? undefined : patch.numbering,
    nullable: patch.nullable,
    default: typeof patch.default === "string" ? defaultValue(patch.default, patch.type ?? type) : patch.default,
    generated: patch.generated && sqlText(patch.generated),
    comment: patch.comment,
  };
}

function typeOptions(type: ColumnType): object {
  return typeof type === "string" ? { type } : { enum: nameValue(type.enum), array: type.array || undefined };
}

/** A plain value where `op` would make the same SQL of it. */
function defaultValue(sql: string, type?: ColumnType): unknown {
  if ((sql === "true" || sql === "false") && type === "boolean") return sql === "true";
  if (type === "integer" && /^\d{1,9}$/.test(sql)) return Number(sql);
  const literal = readLiteral(sql);
  if (!literal || literal.cast !== undefined) return sqlFunction(sql);
  const isNumeric = typeof type === "string" && NUMBER_TYPES.includes(withoutModifiers(type));
  const number = Number(literal.text);
  return isNumeric && Number.isFinite(number) && String(number) === literal.text ? number : literal.text;
}
