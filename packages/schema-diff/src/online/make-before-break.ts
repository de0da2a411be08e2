import type { Change, ChangeOf } from "../change";
import { sameName, storedName } from "../names";
import type { ObjectName, Part } from "../schema";
import { compareAlike } from "../sql/column-type";

interface Subject {
  readonly table: ObjectName;
  readonly part: Part;
}

function droppedBy(change: Change): Subject | undefined {
  if (change.kind === "dropIndex") return change.was && { table: change.was.table, part: change.was.index };
  return change.kind === "dropConstraint" && change.was ? { table: change.table, part: change.was } : undefined;
}

function addedBy(change: Change): Subject | undefined {
  if (change.kind === "createIndex") return { table: change.table, part: change.index };
  return change.kind === "addConstraint" ? { table: change.table, part: change.constraint } : undefined;
}

function namesGivenBy(change: Change): (string | undefined)[] {
  if (change.kind === "createTable") return [change.table.name, ...change.table.constraints].map(({ name }) => name);
  if (change.kind === "renameIndex" || change.kind === "renameConstraint") return [change.to];
  return [change.kind === "createView" ? change.view.name.name : addedBy(change)?.part.name];
}

/** Whether the later change gives the table a part that may be the dropped one's successor. */
export function mayReplace(later: Change, drop: Change): boolean {
  const [old, made] = [droppedBy(drop), addedBy(later)];
  if (!made) return false;
  if (drop.kind === "dropIndex" && made.part.name === drop.index.name) return true;
  if (drop.kind === "dropConstraint" && made.part.name === drop.name) return sameName(made.table, drop.table);
  if (!old || !sameName(old.table, made.table)) return false;
  const [a, b] = [old.part, made.part];
  const isIndexed = ({ kind }: Part): boolean => kind === "index" || kind === "unique";
  if (a.kind !== b.kind && !(isIndexed(a) && isIndexed(b))) return false;
  if (a.kind === "primaryKey" || !("columns" in a && "columns" in b)) return true;
  return a.columns.some((column) => b.columns.some((other) => other === column));
}

function keepsValues({ patch: { type, using, translate, generated }, was }: ChangeOf<"alterColumn">): boolean {
  const isAlike = type === undefined || (was?.type !== undefined && compareAlike(was.type, type));
  return isAlike && (using ?? translate ?? generated) === undefined;
}

/** Whether the change does the same while the part is still there. */
function isIndifferent(change: Change, { table, part }: Subject): boolean {
  const parent = part.kind === "foreignKey" ? part.references : undefined;
  switch (change.kind) {
    case "createTable":
    case "createEnum":
    case "createIndex":
    case "createView":
    case "dropView":
    case "addColumn":
    case "setTableComment":
    case "validateConstraint":
    case "restore":
    case "renameIndex":
    case "renameConstraint":
      return true;
    case "addConstraint":
      // A new foreign key would rest on the old index.
      return !(
        change.constraint.kind === "foreignKey" &&
        !parent &&
        sameName(change.constraint.references.table, table)
      );
    case "dropIndex":
    case "dropConstraint": {
      const other = droppedBy(change);
      return (
        !parent || (other !== undefined && (other.part.kind === "foreignKey" || !sameName(other.table, parent.table)))
      );
    }
    case "alterColumn":
    case "dropColumn": {
      if (change.kind === "alterColumn" && keepsValues(change)) return true;
      const uses = part.uses ?? ("columns" in part && !("where" in part && part.where) ? part.columns : undefined);
      const isOwn = sameName(change.table, table) && (uses?.some((it) => it === change.column) ?? true);
      return !isOwn && !(parent && sameName(change.table, parent.table) && parent.columns.includes(change.column));
    }
    default:
      return false;
  }
}

/**
 * Outside a transaction the application would be without a replaced index or constraint for as long as the new one
 * takes. So the old one goes afterwards, and steps aside first if it has the new one's name.
 * @param isPartitioned the copies on such a table's partitions would keep their names
 */
export function makeBeforeBreak(changes: readonly Change[], isPartitioned: (table: ObjectName) => boolean): Change[] {
  const steps = [...changes];
  // From the last, so that a foreign key can be seen to have to go before the key on which it rests.
  for (const drop of changes.toReversed()) {
    const old = droppedBy(drop);
    if (!old || old.part.kind === "primaryKey" || isPartitioned(old.table)) continue;
    const place = steps.indexOf(drop);
    const stop = steps.findIndex((it, index) => index > place && !isIndifferent(it, old));
    const reach = steps.slice(place + 1, stop < 0 ? undefined : stop);
    const last = reach.findLastIndex((it) => mayReplace(it, drop));
    if (last < 0) continue;
    const name = old.part.name ?? "";
    const isTaken = reach.slice(0, last + 1).some((it) => namesGivenBy(it).includes(name));
    const [aside, moved] = isTaken ? underOtherName(drop, old.table, storedName(`old_${name}`)) : [[], drop];
    steps.splice(place + last + 2, 0, moved);
    steps.splice(place, 1, ...aside);
  }
  return steps;
}

function underOtherName(drop: Change, table: ObjectName, to: string): [rename: Change[], drop: Change] {
  if (drop.kind === "dropIndex")
    return [[{ kind: "renameIndex", index: drop.index, to }], { ...drop, index: { ...drop.index, name: to } }];
  if (drop.kind !== "dropConstraint") return [[], drop];
  return [[{ kind: "renameConstraint", table, name: drop.name, to }], { ...drop, name: to }];
}
