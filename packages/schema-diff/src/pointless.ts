import { tableOf, type Change } from "./change";
import { showKey } from "./changes/index-change";
import { nameKey, sameName } from "./names";
import type { ObjectName, Part } from "./schema";

/** The changes without those that a later one makes pointless, such as deleting the rows of a table that is then dropped. */
export function withoutPointless(changes: readonly Change[]): Change[] {
  const kept: Change[] = [];
  /** What a later change drops, with the number of kept changes that come after that one. */
  const doomed = new Map<string, number>();
  const key = (table: ObjectName, column = ""): string => `${nameKey(table)}\0${column}`;

  function isPointless(change: Change): boolean {
    const table = tableOf(change);
    if (!table) return false;
    const dropOf = (columns: readonly string[]): number | undefined => {
      const places = columns.map((column) => doomed.get(key(table, column)));
      return (
        doomed.get(key(table)) ??
        (places.length > 0 && !places.includes(undefined) ? Math.min(...(places as number[])) : undefined)
      );
    };
    const between = (drop: number | undefined): Change[] | undefined =>
      drop === undefined ? undefined : kept.slice(drop + 1);
    if (change.kind === "deleteRows" || change.kind === "updateRows") {
      // Rows of another table may be deleted only once these no longer refer to them.
      const others = between(dropOf(change.kind === "updateRows" ? Object.keys(change.set) : []));
      return (
        others?.every(({ kind }) => kind !== "deleteRows" && kind !== "alterEnum" && kind !== "alterColumn") ?? false
      );
    }
    if (change.kind === "alterColumn")
      return (
        Object.keys(change.patch).join() === "nullable" &&
        change.patch.nullable === true &&
        between(dropOf([change.column]))?.every((other) => !writesRows(other, table)) === true
      );
    const part =
      change.kind === "dropIndex" ? change.was?.index : change.kind === "dropConstraint" ? change.was : undefined;
    if (!part) return false;
    // The server drops a part with any one of its columns. A step that says what is lost by that stays.
    const columns = columnsOf(part);
    const drop = dropOf(change.hazards?.[0] ? columns : columns.filter((column) => doomed.has(key(table, column))));
    return between(drop)?.every((other) => !mayNeedGone(other, table, part)) ?? false;
  }

  for (const change of changes.toReversed()) {
    if (isPointless(change)) continue;
    if (change.kind === "dropTable") doomed.set(key(change.table), kept.length);
    if (change.kind === "dropView" && !change.temporarily) doomed.set(key(change.view), kept.length);
    if (change.kind === "dropColumn") doomed.set(key(change.table, change.column), kept.length);
    // Before these, the same name means something else.
    if (change.kind === "createTable") doomed.delete(key(change.table.name));
    if (change.kind === "renameTable" || change.kind === "renameColumn") {
      const names = [change.table, ...(change.kind === "renameTable" ? [change.to] : [])].map((name) => key(name));
      for (const name of doomed.keys())
        if (names.some((it) => name.startsWith(it) && (change.kind === "renameTable" || name !== it)))
          doomed.delete(name);
    }
    kept.push(change);
  }
  return kept.reverse();
}

/** None where an expression may read more than can be told. */
function columnsOf(part: Part): readonly string[] {
  if (part.uses) return part.uses;
  const hasExpression = !("columns" in part) || (part.kind === "index" && part.where !== undefined);
  return hasExpression ? [] : part.columns.map(showKey);
}

/** Tables, views and indexes share one set of names. */
function namesTakenBy(change: Change): (string | undefined)[] {
  switch (change.kind) {
    case "createTable":
      return [change.table.name.name, ...change.table.constraints.map(({ name }) => name)];
    case "createView":
      return [change.view.name.name];
    case "createIndex":
      return [change.index.name];
    case "addConstraint":
      return [change.constraint.name];
    case "renameTable":
      return [change.to.name];
    case "renameIndex":
    case "renameConstraint":
      return [change.to];
    default:
      return [];
  }
}

function writesRows(change: Change, table: ObjectName): boolean {
  return (
    (change.kind === "insertRows" || change.kind === "updateRows" || change.kind === "deleteRows") &&
    sameName(change.table, table)
  );
}

/** Whether a change would mind a constraint or index that is still there. */
function mayNeedGone(other: Change, table: ObjectName, part: Part): boolean {
  const hasExpression = "expression" in part || (part.kind === "index" && part.where !== undefined);
  if (other.kind === "execute" || other.kind === "dropEnum" || (other.kind === "alterEnum" && hasExpression))
    return true;
  if (other.kind === "dropObject" || "object" in other) return true;
  // A delete or update anywhere may cascade as far as a foreign key that is still there.
  if (part.kind === "foreignKey" && (other.kind === "deleteRows" || other.kind === "updateRows")) return true;
  if (namesTakenBy(other).includes(part.name) || writesRows(other, table)) return true;
  const subject = tableOf(other);
  if (!subject) return false;
  const isOwn = sameName(subject, table);
  if (isOwn && other.kind === "alterColumn" && (columnsOf(part).length === 0 || columnsOf(part).includes(other.column)))
    return true;
  if (isOwn && other.kind === "addConstraint" && part.kind === "primaryKey") return true;
  const leavesKeys =
    other.kind === "addColumn" ||
    (other.kind === "alterColumn" && part.kind === "foreignKey" && !part.references.columns.includes(other.column)) ||
    (other.kind === "dropConstraint" && other.was?.kind === "foreignKey") ||
    (isOwn && other.kind === "dropTable");
  return part.kind === "foreignKey" && sameName(subject, part.references.table) && !leavesKeys;
}
