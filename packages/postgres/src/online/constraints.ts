import type { ChangeOf, ObjectName } from "@revgraph/schema-diff";
import { statementsFor } from "../changes/statements";
import { dollarQuoted, ident, literal, qualified } from "../sql/quote";
import { locksFor } from "./locks";
import { chooseName, leavesOf, nameJson, regclass, takenNames } from "./names";
import type { Form, Stage } from "./stage";

interface Facts {
  readonly name: string;
  /** For a foreign key of a partitioned table, which before PostgreSQL 18 cannot be NOT VALID. */
  readonly partitions?: readonly ObjectName[] | null;
}

export function validation(table: ObjectName, name: string, id = "validate"): Stage {
  return {
    id,
    kind: "scan",
    task: `validating ${name}`,
    statements: statementsFor({ kind: "validateConstraint", table, name }),
  };
}

/** Checks and foreign keys. The plain statement on a partitioned table adopts the keys that its partitions have. */
export const constraintForm: Form<ChangeOf<"addConstraint">, Facts> = {
  async look(change, ask) {
    const { table, constraint } = change;
    const own = `FROM pg_constraint WHERE conrelid = ${regclass(table)}`;
    const { partitions, isTaken, before, stored, taken } = await ask<
      Facts & { isTaken: boolean; before: string; stored: ObjectName; taken: string[] }
    >(
      `SELECT json_build_object('isTaken', EXISTS (SELECT FROM pg_constraint WHERE conname = ${literal(constraint.name)}
          AND (conrelid = t.oid OR conrelid IN (${leavesOf("t.oid")}))),
        'stored', ${nameJson("t")}, 'taken', ${takenNames("fkey")},
        'before', ARRAY(SELECT oid ${own})::text, 'partitions', CASE WHEN relkind = 'p' AND ${constraint.kind === "foreignKey"} THEN
        ARRAY(SELECT ${nameJson("c")} FROM pg_class c WHERE oid IN (${leavesOf("t.oid")}) ORDER BY oid) END)
      FROM pg_class t WHERE oid = ${regclass(table)}`,
    );
    // The plain statement says so, and abandoning must not drop what has the name.
    if (isTaken) return null;
    if (constraint.name !== undefined) return { name: constraint.name, partitions };
    if (constraint.kind === "foreignKey")
      return { name: chooseName(stored, constraint.columns, "fkey", new Set(taken)), partitions };
    const name = await ask<string>(
      ...statementsFor({ ...change, constraint: { ...constraint, notValid: true } }),
      `SELECT to_json(conname) ${own} AND oid <> ALL (${literal(before)}::oid[])`,
    );
    return { name, partitions };
  },
  assume: ({ constraint: { name } }) => (name === undefined ? undefined : { name }),
  course(change, { name, partitions }) {
    const tables = partitions ?? [change.table];
    const named = { ...change, constraint: { ...change.constraint, name } };
    const drop = (table: ObjectName): string =>
      `ALTER TABLE IF EXISTS ${qualified(table)} DROP CONSTRAINT IF EXISTS ${ident(name)}`;
    const stages = tables.flatMap((table, place): Stage[] => {
      const unchecked = { ...named, table, constraint: { ...named.constraint, notValid: true } };
      return [
        { id: `add ${place}`, kind: "brief", locks: locksFor(unchecked), statements: statementsFor(unchecked) },
        validation(table, name, `validate ${place}`),
      ];
    });
    if (partitions) {
      const spares = partitions.map(
        (table) =>
          `IF EXISTS (SELECT FROM pg_constraint WHERE conrelid = ${regclass(table)} AND conname = ${literal(name)} AND conparentid = 0) THEN ${drop(table)}; END IF;`,
      );
      const dropSpares = {
        sql: `DO ${dollarQuoted(`BEGIN ${spares.join("\n")} END`)}`,
        shown: "drop the keys that a partition had already",
      };
      stages.push({
        id: "adopt",
        kind: "brief",
        locks: locksFor(named),
        statements: [...statementsFor(named), dropSpares],
        isDecisive: true,
      });
    }
    return { stages, undo: { table: change.table, statements: tables.map(drop) } };
  },
};
