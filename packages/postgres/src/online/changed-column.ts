import { showName, type ColumnPatch } from "@revgraph/schema-diff";
import { statementsFor } from "../changes/statements";
import { putBack } from "../routines/dependents";
import { dollarQuoted, ident, literal, nameLiteral, qualified } from "../sql/quote";
import type { Statement } from "../sql/statement";
import { validation } from "./constraints";
import {
  dropHelperColumn,
  dropProof,
  dropTrigger,
  fillingStages,
  requireTrigger,
  type HelperColumn,
} from "./helper-column";
import { keyFromIndex } from "./indexes";
import { locksOn } from "./locks";
import { requalified } from "./names";
import { isPresent, provingNotNull } from "./not-null";
import { lookAtRetype, retypes, shadowName, type AlterColumn, type Part, type Shadow } from "./shadow-facts";
import type { Course, Form, Stage } from "./stage";
import { prepareSwap, swap, swapLocks } from "./swap";

const requires = ({ nullable, numbering }: ColumnPatch): boolean => nullable === false || numbering != null;

const only = (change: AlterColumn, patch: ColumnPatch): Statement[] => statementsFor({ ...change, patch });

/** Without a shadow, the column only has to become NOT NULL. */
export const changedColumnForm: Form<AlterColumn, { readonly shadow?: Shadow; readonly hasDefault?: boolean }> = {
  async look(change, ask) {
    const shadow = retypes(change) && (await lookAtRetype(change, ask));
    if (shadow) return { shadow };
    return requires(change.patch)
      ? ask(`SELECT json_build_object('hasDefault', atthasdef) FROM pg_attribute JOIN pg_class c ON c.oid = attrelid
          WHERE attrelid = to_regclass(${nameLiteral(change.table)}) AND attname = ${literal(change.column)} AND NOT attnotnull AND relkind IN ('r', 'p')`)
      : null;
  },
  assume: (change) => (retypes(change) ? undefined : requires(change.patch) ? {} : null),
  course: (change, { shadow, hasDefault }) => (shadow ? throughShadow(change, shadow) : requiring(change, hasDefault)),
};

/** Inserts that leave the column out need its new default as soon as a check requires a value. */
function earlyDefault(change: AlterColumn): { set: Statement[]; drop: string[] } {
  const { table, column, patch } = change;
  if (typeof patch.default !== "string") return { set: [], drop: [] };
  const drop = [`ALTER TABLE IF EXISTS ${qualified(table)} ALTER COLUMN ${ident(column)} DROP DEFAULT`];
  return { set: only(change, { default: patch.default }), drop };
}

function requiring(change: AlterColumn, hasDefault = false): Course {
  const { table, column, patch } = change;
  const { stages, drop } = provingNotNull(table, [column]);
  const brief = { kind: "brief", locks: locksOn(table) } as const;
  const last = retypes(change) ? { nullable: patch.nullable, numbering: patch.numbering ?? undefined } : patch;
  // A change of type would scan for the check, so it comes first. It reads no row, and can be repeated.
  const first: Stage[] = retypes(change)
    ? [
        {
          ...brief,
          id: "retype",
          statements: only(change, {
            ...patch,
            nullable: undefined,
            numbering: patch.numbering === null ? null : undefined,
          }),
        },
      ]
    : [];
  const early = earlyDefault(change);
  const isEarly = first.length === 0 && !hasDefault && early.set.length > 0;
  if (isEarly) first.push({ ...brief, id: "default", statements: early.set });
  return {
    stages: [
      ...first,
      ...stages,
      { ...brief, id: "require", statements: [...only(change, last), drop], isDecisive: true },
    ],
    undo: { table, statements: [drop, ...(isEarly ? early.drop : [])] },
  };
}

function throughShadow(change: AlterColumn, facts: Shadow): Course {
  const { column, patch } = change;
  const { table, type, fit, settings, parts, keys, notNullName } = facts;
  // In the trigger the row has the table's name, and no schema.
  const value = requalified(facts.value, table, table);
  const shadow = shadowName(table, column);
  const shown = `${showName(change.table)}.${column}`;
  const isRequired = requires(patch) || (facts.isRequired && patch.nullable !== true);
  // Unless the user converts it, a value is null in the shadow only if it is null in the column.
  const hasValue = patch.using === undefined ? isPresent(column) : undefined;
  const proof = isRequired
    ? { condition: isPresent(shadow), ifViolated: `${shown} contains null values` }
    : hasValue
      ? {
          condition: `${isPresent(shadow)} OR NOT ${hasValue}`,
          ifViolated: `a row of ${shown} was written while triggers were disabled, and has no copy`,
        }
      : undefined;
  const early = isRequired && facts.takesDefault && patch.using === undefined ? earlyDefault(change) : undefined;
  const helper: HelperColumn = {
    alongside: early?.set,
    table,
    column: shadow,
    shown,
    type,
    value,
    settings,
    proof,
    where: hasValue,
    fit: fit ?? undefined,
  };
  const alter = `ALTER TABLE ${qualified(table)}`;
  const alterColumn = `${alter} ALTER COLUMN ${ident(column)}`;
  const require =
    notNullName === null
      ? `${alterColumn} SET NOT NULL`
      : `${alter} ADD CONSTRAINT ${ident(notNullName)} NOT NULL ${ident(column)}`;
  const settle = [
    facts.default === null ? `${alterColumn} DROP DEFAULT` : `${alterColumn} SET DEFAULT ${facts.default}`,
    ...(isRequired ? [require] : []),
    dropProof(helper),
  ];
  const standIns = {
    [`table constraint ${shadow} on ${facts.identity}`]: "SELECT",
    ...Object.fromEntries(parts.map((part) => [part.label, takeOver(facts, part, shadow, column)])),
  };
  const stages: Stage[] = [
    ...fillingStages(helper),
    ...parts.filter(({ isUnique }) => !isUnique).flatMap((part) => standInStages(facts, part)),
    // The planner knows nothing of the shadow column yet.
    {
      id: "analyze",
      kind: "scan",
      task: `analyzing ${showName(change.table)}`,
      statements: [`ANALYZE ${qualified(table)}`],
    },
    // Last, since until the swap ON CONFLICT does not know them, and two upserts of one new key can clash on them.
    ...parts.filter(({ isUnique }) => isUnique).flatMap((part) => standInStages(facts, part)),
    {
      id: "swap",
      kind: "brief",
      isDecisive: true,
      locks: swapLocks(facts, column),
      prepare: [requireTrigger(helper), ...prepareSwap(facts, change, shown)],
      statements: [
        ...dropTrigger(helper),
        ...(patch.numbering === null ? only(change, { numbering: null }) : []),
        swap(facts, column, shadow, settle, standIns),
        putBack(shown),
        ...only(change, { numbering: patch.numbering ?? undefined, comment: patch.comment }),
      ],
    },
    ...keys.map((key, place) => validation(key.table, key.name, `validate key ${place}`)),
  ];
  const aliases = [...parts.map(({ standIn, name }) => [standIn, name] as const).reverse(), [shadow, column] as const];
  return { stages, aliases, undo: { table, statements: [...dropHelperColumn(helper), ...(early?.drop ?? [])] } };
}

function standInStages({ table }: Shadow, { kind, name, standIn, isUnique, definition }: Part): Stage[] {
  if (kind !== "check") {
    const sql = `CREATE ${isUnique ? "UNIQUE " : ""}INDEX CONCURRENTLY ${ident(standIn)} ON ${qualified(table)} ${definition}`;
    return [
      {
        id: `build ${standIn}`,
        kind: "concurrent",
        task: `building ${name} anew`,
        sql,
        builds: { ...table, name: standIn },
      },
    ];
  }
  const alter = `ALTER TABLE ${qualified(table)}`;
  return [
    {
      id: `add ${standIn}`,
      kind: "brief",
      locks: locksOn(table),
      statements: [`${alter} ADD CONSTRAINT ${ident(standIn)} ${definition} NOT VALID`],
    },
    {
      id: `validate ${standIn}`,
      kind: "scan",
      task: `validating ${name} anew`,
      statements: [`${alter} VALIDATE CONSTRAINT ${ident(standIn)}`],
      ifViolated: `the new values break the check ${name} of ${showName(table)}`,
    },
  ];
}

/** The SQL with which a stand-in becomes the part. */
function takeOver({ table }: Shadow, { kind, name, standIn }: Part, shadow: string, column: string): string {
  if (kind === "check") return `ALTER TABLE ${qualified(table)} RENAME CONSTRAINT ${ident(standIn)} TO ${ident(name)}`;
  const index = qualified({ ...table, name: standIn });
  const renames = `SELECT format('ALTER TABLE %s RENAME COLUMN %I TO %I', attrelid::regclass, attname, replace(attname, ${literal(shadow)}, ${literal(column)}))
    FROM pg_attribute WHERE attrelid = ${literal(index)}::regclass AND starts_with(attname, ${literal(shadow)})`;
  const rename = `DO ${dollarQuoted(`DECLARE step text; BEGIN FOR step IN ${renames} LOOP
    BEGIN EXECUTE step; EXCEPTION WHEN duplicate_column THEN NULL; END; END LOOP; END`)}; `;
  return (
    rename +
    (kind === "index" ? `ALTER INDEX ${index} RENAME TO ${ident(name)}` : keyFromIndex(table, { kind }, name, standIn))
  );
}
