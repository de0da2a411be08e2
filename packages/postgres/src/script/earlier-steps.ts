import {
  isWord,
  namesIn,
  sameName,
  splitStatements,
  wordsIn,
  type Change,
  type ObjectName,
} from "@revgraph/schema-diff";
import { columnOf } from "../changes/column-batch";
import type { Assumption } from "../changes/form";

/** The user's own statement or query in a step, which may define anything. */
function sqlOf(change: Change): string | undefined {
  if (change.kind === "execute" || change.kind === "restore") return change.sql;
  if (change.kind === "createView") return change.view.query;
  return "object" in change ? change.object.sql : undefined;
}

export function runsUsersSql(change: Change): boolean {
  return change.kind !== "createView" && sqlOf(change) !== undefined;
}

/** The tables that the steps make and leave, under their last names. */
export function tablesMadeBy(changes: readonly Change[]): ObjectName[] {
  let made: ObjectName[] = [];
  for (const change of changes) {
    if (change.kind === "createTable" && !change.table.ifMissing) made.push(change.table.name);
    if (change.kind === "renameTable") made = made.map((it) => (sameName(it, change.table) ? change.to : it));
    // An attached table brings whatever it had.
    if (change.kind === "dropTable" || change.kind === "attachPartition")
      made = made.filter((it) => !sameName(it, change.table));
  }
  return made;
}

/** The change, with the names that its tables and column have before the earlier steps. */
export function asAtStart(change: Change, earlier: readonly Change[]): Change {
  if (change.kind === "createTable" || !("table" in change)) return change;
  return earlier.reduceRight((it: typeof change, step) => {
    if (step.kind === "renameTable") {
      const before = (name: ObjectName): ObjectName => (sameName(name, step.to) ? step.table : name);
      if (it.kind !== "addConstraint" || it.constraint.kind !== "foreignKey") return { ...it, table: before(it.table) };
      const references = { ...it.constraint.references, table: before(it.constraint.references.table) };
      return { ...it, table: before(it.table), constraint: { ...it.constraint, references } };
    }
    const isRenamed =
      step.kind === "renameColumn" &&
      it.kind === "alterColumn" &&
      sameName(step.table, it.table) &&
      step.to === it.column;
    return isRenamed ? { ...it, column: step.column } : it;
  }, change);
}

/** Whether the steps may have made an assumption false, for when they could not be run to find out. */
export function mayBreak(earlier: readonly Change[], { tables, columns, functions = [] }: Assumption): boolean {
  const [ownTables, ownColumns] = [[...tables], [...(columns ?? [])]];
  const isOwn = (table: ObjectName): boolean => ownTables.some((it) => sameName(it, table));
  for (const step of earlier.toReversed()) {
    if (step.kind === "renameTable" && isOwn(step.to)) ownTables.push(step.table);
    if (step.kind === "renameColumn" && isOwn(step.table) && ownColumns.includes(step.to)) ownColumns.push(step.column);
    const names = [...ownTables.map(({ name }) => name), ...functions];
    if (names.some((name) => namesDefinedOn(step).has(name))) return true;
    if (step.kind === "attachPartition" && isOwn(step.table)) return true;
    if (columns && shapes(step, isOwn, ownColumns)) return true;
  }
  return false;
}

const knownNames = new WeakMap<Change, ReadonlySet<string>>();

/** Every name in a step's SQL, short of the statements that only write rows. */
function namesDefinedOn(step: Change): ReadonlySet<string> {
  let names = knownNames.get(step);
  if (!names) {
    const statements = splitStatements(sqlOf(step) ?? "").filter(
      ({ tokens }) => !isWord(tokens[0], "insert", "update", "delete"),
    );
    knownNames.set(step, (names = new Set(statements.flatMap(({ sql }) => [...namesIn(sql), ...wordsIn(sql)]))));
  }
  return names;
}

function shapes(step: Change, isOwn: (table: ObjectName) => boolean, columns: readonly string[]): boolean {
  if (step.kind === "createTable") return isOwn(step.table.name);
  if (step.kind === "createPartition") return isOwn(step.table);
  if ((step.kind !== "addColumn" && step.kind !== "alterColumn") || !isOwn(step.table)) return false;
  const { generated, type, collation, numbering, default: sql } = step.kind === "addColumn" ? step.column : step.patch;
  return generated != null || (columns.includes(columnOf(step)) && (type ?? collation ?? numbering ?? sql) != null);
}
