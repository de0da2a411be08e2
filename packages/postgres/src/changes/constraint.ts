import type { Constraint } from "@revgraph/schema-diff";
import { fragment, ident, identList, qualified, words } from "../sql/quote";
import type { Writers } from "../sql/statement";

export const constraintWriters: Writers<
  "addConstraint" | "dropConstraint" | "renameConstraint" | "validateConstraint"
> = {
  addConstraint: ({ table, constraint }) => [`ALTER TABLE ${qualified(table)} ADD ${constraintDefinition(constraint)}`],
  dropConstraint: ({ table, name }) => [`ALTER TABLE ${qualified(table)} DROP CONSTRAINT ${ident(name)}`],
  renameConstraint: ({ table, name, to }) => [
    `ALTER TABLE ${qualified(table)} RENAME CONSTRAINT ${ident(name)} TO ${ident(to)}`,
  ],
  validateConstraint: ({ table, name }) => [`ALTER TABLE ${qualified(table)} VALIDATE CONSTRAINT ${ident(name)}`],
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
      return `PRIMARY KEY (${identList(constraint.columns)})`;
    case "unique":
      return `UNIQUE (${identList(constraint.columns)})`;
    case "check":
      return `CHECK (${fragment(constraint.expression)})`;
    case "exclusion":
      return `EXCLUDE ${fragment(constraint.expression)}`;
    case "foreignKey": {
      const { columns, references, onDelete, onUpdate } = constraint;
      return words(
        `FOREIGN KEY (${identList(columns)}) REFERENCES ${qualified(references.table)}`,
        references.columns.length > 0 && `(${identList(references.columns)})`,
        onDelete && `ON DELETE ${onDelete.toUpperCase()}`,
        onUpdate && `ON UPDATE ${onUpdate.toUpperCase()}`,
      );
    }
  }
}
