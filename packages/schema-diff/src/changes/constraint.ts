import { showName } from "../names";
import type { Constraint, ObjectName } from "../schema";
import { nameValue, sqlText } from "../typescript";
import { blocksWrites, canFail, previous, type Hazard, type Rules } from "./rules";

export type ConstraintChange = { readonly table: ObjectName } & (
  | { readonly kind: "addConstraint"; readonly constraint: Constraint; readonly onEmptyColumns?: boolean }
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
    hazards({ table, constraint, onEmptyColumns }) {
      if (constraint.notValid) return [];
      const canDefer = constraint.kind === "check" || constraint.kind === "foreignKey";
      const scan = blocksWrites(
        showName(table) +
          (canDefer ? ". On a large table, add notValid: true and use op.validateConstraint later" : ""),
      );
      return onEmptyColumns ? [scan] : [violation(table, constraint), scan];
    },
  },
  dropConstraint: {
    call: ({ table, name }) => ["dropConstraint", nameValue(table), name],
    invert: (change) => [{ kind: "addConstraint", table: change.table, constraint: previous(change) }],
  },
  renameConstraint: {
    call: ({ table, name, to }) => ["renameConstraint", nameValue(table), name, to],
    invert: (change) => [{ ...change, name: change.to, to: change.name }],
  },
  validateConstraint: {
    call: ({ table, name }) => ["validateConstraint", nameValue(table), name],
    invert: (change) => [
      { kind: "dropConstraint", table: change.table, name: change.name },
      {
        kind: "addConstraint",
        table: change.table,
        constraint: { ...previous(change), name: change.name, notValid: true },
      },
    ],
    hazards: ({ table, name }) => [canFail(`those of ${showName(table)} that break ${name}`)],
  },
};

function violation(table: ObjectName, constraint: Constraint): Hazard {
  const remedy = "Correct them first, with op.backfill or op.update";
  if (!("columns" in constraint))
    return canFail(`those of ${showName(table)} that break the ${constraint.kind}. ${remedy}`);
  const columns = `${showName(table)} (${constraint.columns.join(", ")})`;
  return constraint.kind === "foreignKey"
    ? canFail(`those of ${columns} with no match in ${showName(constraint.references.table)}. ${remedy}`)
    : canFail(`duplicates in ${columns}. ${remedy}`);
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
    }),
    deferrable: constraint.kind === "check" ? undefined : constraint.deferrable,
    notValid: constraint.notValid || undefined,
    name: constraint.name,
  };
}
