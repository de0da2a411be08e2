import type { Constraint } from "@revgraph/schema-diff";
import { seeingBothEnds } from "../routines/row-security";
import { fragment, ident, identList, qualified, words } from "../sql/quote";
import type { Writers } from "../sql/statement";

export const constraintWriters: Writers<
  "addConstraint" | "dropConstraint" | "renameConstraint" | "validateConstraint"
> = {
  addConstraint({ table, constraint }) {
    const sql = `ALTER TABLE ${qualified(table)} ADD ${constraintDefinition(constraint)}`;
    if (constraint.kind !== "foreignKey" || constraint.notValid) return [sql];
    return seeingBothEnds(qualified(table), { other: qualified(constraint.references.table) }, sql);
  },
  dropConstraint: ({ table, name }) => [`ALTER TABLE ${qualified(table)} DROP CONSTRAINT ${ident(name)}`],
  renameConstraint: ({ table, name, to }) => [
    `ALTER TABLE ${qualified(table)} RENAME CONSTRAINT ${ident(name)} TO ${ident(to)}`,
  ],
  validateConstraint: ({ table, name }) =>
    seeingBothEnds(qualified(table), { name }, `ALTER TABLE ${qualified(table)} VALIDATE CONSTRAINT ${ident(name)}`),
};

export function constraintDefinition(constraint: Constraint): string {
  return words(
    constraint.name !== undefined && `CONSTRAINT ${ident(constraint.name)}`,
    rule(constraint),
    constraint.kind !== "check" &&
      constraint.deferrable &&
      `DEFERRABLE INITIALLY ${constraint.deferrable.toUpperCase()}`,
    constraint.notValid && "NOT VALID",
  );
}

function rule(constraint: Constraint): string {
  switch (constraint.kind) {
    case "primaryKey":
    case "unique":
      return words(
        constraint.kind === "unique" ? "UNIQUE" : "PRIMARY KEY",
        constraint.nullsNotDistinct && "NULLS NOT DISTINCT",
        `(${identList(constraint.columns)})`,
        constraint.include?.[0] && `INCLUDE (${identList(constraint.include)})`,
      );
    case "check":
      return `CHECK (${fragment(constraint.expression)})`;
    case "exclusion":
      return `EXCLUDE ${fragment(constraint.expression)}`;
    case "foreignKey": {
      const { columns, references, match, onDelete, onUpdate } = constraint;
      return words(
        `FOREIGN KEY (${identList(columns)}) REFERENCES ${qualified(references.table)}`,
        references.columns.length > 0 && `(${identList(references.columns)})`,
        match && "MATCH FULL",
        onDelete && `ON DELETE ${onDelete.toUpperCase()}`,
        onUpdate && `ON UPDATE ${onUpdate.toUpperCase()}`,
      );
    }
  }
}
