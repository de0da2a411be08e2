import type { Change } from "@revgraph/schema-diff";
import type { Query } from "../connection/connection";
import { dollarQuoted } from "./quote";

/**
 * A step whose SQL depends on what is in the database. The server works it out, so that it is the same step in a live
 * run and in a script written with no connection.
 */
export interface Routine {
  readonly name: string;
  /** Each as `name type`. */
  readonly parameters: readonly string[];
  /** A PL/pgSQL block. */
  readonly body: string;
}

export interface Statement extends Query {
  /** The routine that `sql` runs, and its arguments as SQL. */
  readonly call?: { readonly routine: Routine; readonly args: readonly string[] };
}

export type Writers<Kind extends Change["kind"]> = {
  readonly [K in Kind]: (change: Extract<Change, { kind: K }>) => (Statement | string | false)[];
};

export function callRoutine(routine: Routine, args: readonly string[], shown: string): Statement {
  const variables = routine.parameters.map((parameter, index) => `${parameter} := ${args[index]};`).join(" ");
  return {
    sql: `DO ${dollarQuoted(`DECLARE ${variables}\nBEGIN\n${routine.body};\nEND`)}`,
    shown,
    call: { routine, args },
  };
}
