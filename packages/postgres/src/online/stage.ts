import type { Change, ObjectName } from "@revgraph/schema-diff";
import type { Statement } from "../sql/statement";
import type { Fill } from "./fill";
import type { Locks } from "./locks";

export type Sql = Statement | string | false | undefined;

/** One transaction that blocks the application, and reads no rows while it does. */
export interface Brief {
  readonly kind: "brief";
  readonly locks?: Locks;
  /** What can be done while the application still has the tables. */
  readonly prepare?: readonly Sql[];
  readonly statements: readonly Sql[];
}

type Work =
  | Brief
  /** A scan under a lock that lets reads and writes through. */
  | { readonly kind: "scan"; readonly statements: readonly Sql[]; readonly ifViolated?: string }
  /** A statement outside any transaction. With `builds` it makes that index, and otherwise it can be repeated. */
  | { readonly kind: "concurrent"; readonly sql: string; readonly builds?: ObjectName; readonly shape?: string }
  | { readonly kind: "fill"; readonly fill: Fill };

/** A part of a change that commits by itself. */
export type Stage = Work & {
  /** Journals store this, so it can never change. */
  readonly id: string;
  /** For people, as in "validating fk_team". */
  readonly task?: string;
  /** With this stage the change has taken effect, and can no longer be abandoned. */
  readonly isDecisive?: boolean;
};

export interface Course {
  readonly stages: readonly Stage[];
  /** What an error is to call each helper, the longer names first. */
  readonly aliases?: readonly (readonly [helper: string, name: string])[];
  /** Removes whatever the stages before the decisive one have made, however far they came. */
  readonly undo?: { readonly table: ObjectName; readonly statements: readonly string[] };
}

/** Runs the statements, gives the JSON that the last one selects, and leaves no trace. */
export type Ask = <T>(...statements: Sql[]) => Promise<T>;

/** How one kind of change is made without blocking. Journals store the facts. */
export interface Form<C extends Change, Facts> {
  /** Null where the plain statements are brief already. */
  look(change: C, ask: Ask): Promise<Facts | null>;
  /** What a script takes the facts to be. Undefined where only the database can say. */
  assume(change: C): Facts | null | undefined;
  course(change: C, facts: Facts): Course;
}

export function statementsIn(sql: readonly Sql[] = []): Statement[] {
  return sql.flatMap((it) => (typeof it === "string" ? { sql: it } : it || []));
}
