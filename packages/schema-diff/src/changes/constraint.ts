import { blocksWrites, canFail, CORRECT_ROWS, GO_ONLINE, losesGuarantee, type Hazard } from "../hazard";
import { showName } from "../names";
import type { Constraint, ObjectName } from "../schema";
import { nameValue, sqlText } from "../typescript";
import { previous, type Rules } from "./rules";

export type ConstraintChange = { readonly table: ObjectName } & (
  | {
      readonly kind: "addConstraint";
      readonly constraint: Constraint;
      /** The rows are known to meet it. */ readonly isMet?: boolean;
    }
  | { readonly kind: "dropConstraint"; readonly name: string; readonly was?: Constraint }
  | { readonly kind: "renameConstraint"; readonly name: string; readonly to: string }
  | { readonly kind: "validateConstraint"; readonly name: string; readonly was?: Constraint }
);

const METHODS = {
  primaryKey: "addPrimaryKey",
  unique: "addUnique",
  check: "addCheck",
  exclusion: "addExclusion",
  foreignKey: "addForeignKey",
};

export const constraintRules: Rules<ConstraintChange> = {
  addConstraint: {
    call({ table, constraint }) {
      if (constraint.exotic && constraint.definition) return ["execute", sqlText(constraint.definition)];
      const subject = "columns" in constraint ? constraint.columns : sqlText(constraint.expression);
      return [METHODS[constraint.kind], nameValue(table), subject, constraintOptions(constraint)];
    },
    invert: ({ table, constraint }) => [
      { kind: "dropConstraint", table, name: constraint.name ?? "", was: constraint },
    ],
    hazards({ table, constraint, isMet }) {
      if (constraint.notValid) return [];
      const scan = blocksWrites(table, constraint.kind === "exclusion" ? undefined : GO_ONLINE);
      return isMet ? [scan] : [violation(table, constraint), scan];
    },
  },
  dropConstraint: {
    call: ({ table, name }) => ["dropConstraint", nameValue(table), name],
    invert: (change) => [{ kind: "addConstraint", table: change.table, constraint: previous(change) }],
    // The diff knows what a constraint says and what takes its place, and gives the hazard itself.
    hazards: ({ table, name, was }) =>
      was ? [] : [losesGuarantee(table, `the constraint ${name} of ${showName(table)}`)],
  },
  renameConstraint: {
    call: ({ table, name, to }) => ["renameConstraint", nameValue(table), name, to],
    invert: (change) => [{ ...change, name: change.to, to: change.name }],
  },
  validateConstraint: {
    call: ({ table, name }) => ["validateConstraint", nameValue(table), name, {}],
    invert: (change) => [
      { kind: "dropConstraint", table: change.table, name: change.name, was: previous(change) },
      {
        kind: "addConstraint",
        table: change.table,
        constraint: { ...previous(change), name: change.name, notValid: true },
      },
    ],
    hazards: ({ table, name }) => [canFail(table, `those of ${showName(table)} that break ${name}`, CORRECT_ROWS)],
  },
};

function violation(table: ObjectName, constraint: Constraint): Hazard {
  if (!("columns" in constraint))
    return canFail(
      table,
      `those of ${showName(table)} that break the ${constraint.kind}${constraint.name ? ` ${constraint.name}` : ""}`,
      CORRECT_ROWS,
    );
  const columns = `${showName(table)} (${constraint.columns.join(", ")})`;
  return constraint.kind === "foreignKey"
    ? canFail(table, `those of ${columns} with no match in ${showName(constraint.references.table)}`, CORRECT_ROWS)
    : canFail(table, `duplicates in ${columns}`, CORRECT_ROWS);
}

/** A constraint as `createTable` takes it. */
export function inlineConstraint(constraint: Constraint): object {
  const subject =
    "columns" in constraint ? { columns: constraint.columns } : { expression: sqlText(constraint.expression) };
  return { ...subject, ...constraintOptions(constraint) };
}

function constraintOptions(constraint: Constraint): object {
  return {
    ...(constraint.kind === "foreignKey" && {
      references: nameValue(constraint.references.table),
      referencedColumns: constraint.references.columns,
      onDelete: constraint.onDelete,
      onUpdate: constraint.onUpdate,
      match: constraint.match,
    }),
    ...((constraint.kind === "primaryKey" || constraint.kind === "unique") && {
      include: constraint.include,
      nullsNotDistinct: constraint.nullsNotDistinct,
    }),
    deferrable: constraint.kind === "check" ? undefined : constraint.deferrable,
    notValid: constraint.notValid || undefined,
    name: constraint.name,
  };
}
