import type { Change } from "@revgraph/schema-diff";
import type { Query } from "../connection/connection";
import { dollarQuoted, literal } from "./quote";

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
  /** Journals know a step by its SQL as format 1 wrote it. This is that SQL, or false for a statement added since. */
  readonly knownAs?: string | false;
}

export type Writers<Kind extends Change["kind"]> = {
  readonly [K in Kind]: (change: Extract<Change, { kind: K }>) => (Statement | string | false)[];
};

/** What a writer gives, without the parts that do not apply. */
export function listed(written: readonly (Statement | string | false)[]): Statement[] {
  return written.flatMap((it) => (typeof it === "string" ? { sql: it } : it || []));
}

export function callRoutine(routine: Routine, args: readonly string[], shown: string): Statement {
  const call = { routine, args };
  return { sql: `DO ${dollarQuoted(`${declarations(call)}\nBEGIN\n${routine.body};\nEND`)}`, shown, call };
}

export function declarations({ routine, args }: NonNullable<Statement["call"]>): string {
  return `DECLARE ${routine.parameters.map((parameter, index) => `${parameter} := ${args[index]};`).join(" ")}`;
}

export function unjournaled(statement: Statement): Statement {
  return { ...statement, knownAs: false };
}

/** Evaluates the expressions in order and gives no row, which psql would print. */
export function perform(...expressions: string[]): string {
  return `SELECT WHERE num_nulls(${expressions.join(", ")}) < 0`;
}

/** The statements that change a setting within the transaction, and change it back. */
export function settingFor(name: string, value: string): { before: string; after: string } {
  const [setting, kept] = [literal(name), literal(`revgraph.was_${name}`)];
  return {
    before: perform(`set_config(${kept}, current_setting(${setting}), true)`, `set_config(${setting}, ${value}, true)`),
    after: perform(`set_config(${setting}, current_setting(${kept}), true)`),
  };
}
