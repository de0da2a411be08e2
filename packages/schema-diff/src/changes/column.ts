import {
  assumesTimeZone,
  blocksWrites,
  canFail,
  CORRECT_ROWS,
  GO_ONLINE,
  losesData,
  losesGuarantee,
  rewritesTable,
  type Hazard,
} from "../hazard";
import { showName, showType } from "../names";
import type { Column, ColumnType, Numbering, ObjectName } from "../schema";
import { conversion, serialTypeOf, withoutModifiers } from "../sql/column-type";
import { namesIn } from "../sql/expression";
import { readLiteral } from "../sql/literal";
import { nameValue, sqlFunction, sqlText } from "../typescript";
import { previous, type Rules } from "./rules";

/** Each row gets the column `take` of the row of `parent` that it refers to. `by` has the parent's column for each of its own. */
export interface Translation {
  readonly parent: ObjectName;
  readonly by: Readonly<Record<string, string>>;
  readonly take: string;
}

/** What to change about a column. Null removes a property. */
export interface ColumnPatch {
  readonly type?: ColumnType;
  readonly using?: string;
  readonly timeZone?: string;
  readonly translate?: Translation;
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
  /** Each row is known to find the value that `translate` takes. */
  readonly isMet?: boolean;
}

export type ColumnChange = { readonly table: ObjectName } & (
  | { readonly kind: "addColumn"; readonly column: Column }
  | {
      readonly kind: "dropColumn";
      readonly column: string;
      readonly was?: Column;
      /** Its values have moved to another column. */
      readonly isSpent?: boolean;
    }
  | { readonly kind: "renameColumn"; readonly column: string; readonly to: string }
  | AlterColumn
);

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

export const columnRules: Rules<ColumnChange> = {
  addColumn: {
    call: ({ table, column }) => ["addColumn", nameValue(table), column.name, columnOptions(column)],
    invert: ({ table, column }) => [{ kind: "dropColumn", table, column: column.name, was: column }],
    hazards({ table, column }) {
      const names = namesIn(column.default ?? "");
      if (column.numbering || column.generated !== undefined || VOLATILE.some((name) => names.has(name))) {
        return [rewritesTable(table)];
      }
      if (column.nullable || column.default !== undefined) return [];
      const remedy = "Add it as nullable, fill it with op.update or op.backfill, then require it.";
      return [canFail(table, `${showName(table)}.${column.name} is NOT NULL and has no default`, remedy)];
    },
  },
  dropColumn: {
    call: ({ table, column }) => ["dropColumn", nameValue(table), column],
    invert: (change) => [{ kind: "addColumn", table: change.table, column: previous(change) }],
    hazards: ({ table, column, was, isSpent }) =>
      was?.generated === undefined && !isSpent ? [losesData(table, `every value of ${showName(table)}.${column}`)] : [],
  },
  renameColumn: {
    call: ({ table, column, to }) => ["renameColumn", nameValue(table), column, to],
    invert: (change) => [{ ...change, column: change.to, to: change.column }],
  },
  alterColumn: {
    call: (change) => ["alterColumn", nameValue(change.table), change.column, patchOptions(change)],
    invert: (change) => [{ ...change, patch: previous(change), was: change.patch }],
    hazards: (change) => [...lostGuarantees(change), ...alterHazards(change)],
  },
};

function lostGuarantees({ table, column, patch, was, derived }: AlterColumn & { table: ObjectName }): Hazard[] {
  const isFilled = (patch.default ?? patch.numbering ?? patch.generated ?? null) !== null;
  const hadDefault = was ? typeof was.default === "string" : true;
  return [
    patch.default === null && hadDefault && !isFilled && `the default${was?.default ? ` ${was.default}` : ""}`,
    patch.numbering === null && !isFilled && "the sequence",
    patch.generated === null && !derived && "the generated expression",
    patch.nullable === true && "the NOT NULL",
  ].flatMap((what) => (what ? losesGuarantee(table, `${what} of ${showName(table)}.${column}`) : []));
}

function alterHazards({ table, column, patch, was, derived, isMet }: AlterColumn & { table: ObjectName }): Hazard[] {
  const place = `${showName(table)}.${column}`;
  const rewrite = rewritesTable(table);
  if (typeof patch.generated === "string") {
    return derived ? [rewrite] : [losesData(table, `every value of ${place} gives way to the generated one`), rewrite];
  }
  const hazards: Hazard[] = [];
  if (patch.timeZone !== undefined)
    hazards.push(assumesTimeZone(table, `the clock times of ${place} are ${patch.timeZone}`));
  if (patch.translate) {
    const { parent, take } = patch.translate;
    const what = `those of ${place} whose row in ${showName(parent)} has no ${take}`;
    return [...hazards, ...(isMet ? [] : [canFail(table, what, CORRECT_ROWS)]), rewrite];
  }
  if (patch.using !== undefined) hazards.push(rewrite);
  else if (patch.type !== undefined) {
    const { alwaysFits, rewrites } = was?.type
      ? conversion(was.type, patch.type)
      : { alwaysFits: false, rewrites: true };
    if (!alwaysFits)
      hazards.push(
        canFail(
          table,
          `each value of ${place} has to fit ${showType(patch.type)} unchanged`,
          'To convert values, add using: "<SQL>".',
        ),
      );
    if (rewrites) hazards.push(rewrite);
  }
  if (patch.nullable === false) hazards.push(canFail(table, `those in which ${place} is null`, CORRECT_ROWS));
  const scans = patch.nullable === false || patch.collation !== undefined;
  if (scans && !hazards.includes(rewrite)) hazards.push(blocksWrites(table, GO_ONLINE));
  return hazards;
}

/** A column as `op` takes it, without what goes without saying. */
export function columnOptions(column: Column): object {
  const serial = serialTypeOf(column);
  return {
    ...typeOptions(column.domain?.type ?? serial ?? column.type),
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
    timeZone: patch.timeZone,
    translate: patch.translate && { ...patch.translate, parent: nameValue(patch.translate.parent) },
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
