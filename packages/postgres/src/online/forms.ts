import type { Change, ChangeOf } from "@revgraph/schema-diff";
import { statementsFor } from "../changes/statements";
import { nameLiteral } from "../sql/quote";
import { changedColumnForm } from "./changed-column";
import { constraintForm, validation } from "./constraints";
import { dropIndexForm, indexForm } from "./indexes";
import { newColumnForm } from "./new-column";
import { remadeIndexForm, remakesIndex } from "./remade-index";
import type { Form } from "./stage";

/** A condition on `pg_class c`, for a materialized view that can be read while it is refreshed. */
export const REFRESHES_CONCURRENTLY = `EXISTS (SELECT FROM pg_index WHERE indrelid = c.oid AND indisunique AND indisvalid AND indpred IS NULL AND indexprs IS NULL)`;

const refreshForm: Form<ChangeOf<"refreshView">, object> = {
  look: ({ view }, ask) =>
    ask(
      `SELECT '{}'::json FROM pg_class c WHERE oid = to_regclass(${nameLiteral(view)}) AND relispopulated AND ${REFRESHES_CONCURRENTLY}`,
    ),
  assume: () => ({}),
  course: (change) => ({
    stages: [{ id: "refresh", kind: "scan", statements: statementsFor({ ...change, concurrently: true }) }],
  }),
};

const validateForm: Form<ChangeOf<"validateConstraint">, object> = {
  look: async () => ({}),
  assume: () => ({}),
  course: ({ table, name }) => ({ stages: [validation(table, name)] }),
};

/** Undefined for a change whose plain statements are brief, or the only ones that there are. */
export function formOf(change: Change): Form<Change, unknown> | undefined {
  if (remakesIndex(change)) return remadeIndexForm;
  switch (change.kind) {
    case "addColumn":
      return newColumnForm;
    case "alterColumn":
      return changedColumnForm;
    case "createIndex":
      return indexForm;
    case "createObject":
      return change.object.ref.kind === "index" ? indexForm : undefined;
    case "dropIndex":
      return dropIndexForm;
    case "addConstraint": {
      const { kind, notValid } = change.constraint;
      if (kind === "primaryKey" || kind === "unique") return indexForm;
      return kind === "exclusion" || notValid ? undefined : constraintForm;
    }
    case "validateConstraint":
      return validateForm;
    case "refreshView":
      return refreshForm;
    default:
      return undefined;
  }
}

/** The change for a transaction, where a form has found that it need not be concurrent. */
export function plainly(change: Change): Change {
  return change.kind === "createIndex" || change.kind === "dropIndex" ? { ...change, concurrently: false } : change;
}

export function writesRows({ kind }: Change): boolean {
  return kind === "insertRows" || kind === "updateRows" || kind === "deleteRows";
}
