import { isRoutine, isType, isView, nameKey, sameName, type Change, type ObjectName } from "@revgraph/schema-diff";
import { isRefusal } from "@revgraph/database";
import { statementsFor } from "../changes/statements";
import { evidentObstacle, obstaclesTo, type Obstacle } from "./obstacles";
import type { Ask } from "./stage";

/** What a revision has done so far, as far as it bears on the next change. */
export class EarlierChanges {
  readonly all: Change[] = [];
  private readonly created = new Set<string>();

  add(change: Change): void {
    this.all.push(change);
    const made = createdBy(change);
    if (made) this.created.add(nameKey(made));
    if (change.kind === "renameTable" && this.created.delete(nameKey(change.table)))
      this.created.add(nameKey(change.to));
    if (change.kind === "dropTable") this.created.delete(nameKey(change.table));
    if (change.kind === "attachPartition" && !this.isUnused(change)) this.created.delete(nameKey(change.table));
  }

  /** The change is to something that the revision has made, which the application does not use yet. */
  isUnused(change: Change): boolean {
    const subject = subjectOf(change);
    return subject !== undefined && this.created.has(nameKey(subject));
  }

  /** As `isUnused`, and the change locks no other table while it reads rows. */
  needsNoForm(change: Change): boolean {
    return this.isUnused(change) && !(change.kind === "addConstraint" && change.constraint.kind === "foreignKey");
  }

  /**
   * What will stand in the way of the change, judged before the earlier ones have run. Where they make that impossible to
   * say, the change is judged when its turn comes.
   * @param ask absent where there is no database
   */
  async foresee(change: Change, ask?: Ask, find = obstaclesTo): Promise<Obstacle | undefined> {
    if (this.isUnused(change)) return undefined;
    const evident = evidentObstacle(change);
    if (evident || !ask || this.all.some(({ kind }) => kind === "execute")) return evident;
    const gone = this.all.flatMap(removedBy);
    const findWith = (asking: Ask): Promise<Obstacle[] | undefined> =>
      find(this.underFirstNames(change), asking).catch((error: unknown) => {
        if (isRefusal(error)) return undefined;
        throw error;
      });
    // A definition may need a table that is not there yet, and most changes need no definition.
    const obstacles = (await findWith(this.withDefinitions(ask))) ?? (await findWith(ask));
    return obstacles?.find(({ name }) => name == null || !gone.includes(name));
  }

  /** Asks as if the schemas, types and functions that the revision has made so far were there. */
  withDefinitions(ask: Ask): Ask {
    const definitions = this.all.filter(isNewDefinition).flatMap(statementsFor);
    return (...statements) => ask("SET LOCAL check_function_bodies = off", ...definitions, ...statements);
  }

  underFirstNames<C extends Change>(change: C): C {
    if (!("table" in change) || change.kind === "createTable") return change;
    let table = change.table as ObjectName;
    let column = change.kind === "alterColumn" ? change.column : undefined;
    for (const earlier of this.all.toReversed()) {
      if (earlier.kind === "renameTable" && sameName(earlier.to, table)) table = earlier.table;
      if (earlier.kind === "renameColumn" && sameName(earlier.table, table) && earlier.to === column)
        column = earlier.column;
    }
    return column === undefined ? { ...change, table } : { ...change, table, column };
  }
}

export function isNewDefinition(change: Change): boolean {
  if (change.kind !== "createObject") return change.kind === "createEnum" || change.kind === "createSchema";
  return !change.succeeds && (isType(change.object.ref) || isRoutine(change.object.ref));
}

function createdBy(change: Change): ObjectName | false {
  if (change.kind === "createTable") return !change.table.ifMissing && change.table.name;
  if (change.kind === "createPartition") return change.partition;
  if (change.kind === "createView") return !change.temporarily && change.view.name;
  return change.kind === "createObject" && !change.succeeds && isView(change.object.ref) && change.object.ref;
}

function subjectOf(change: Change): ObjectName | undefined {
  if (change.kind === "attachPartition") return change.partition;
  if (change.kind === "refreshView") return change.view;
  if ("object" in change) return change.object.on;
  return "table" in change && change.kind !== "createTable" ? change.table : undefined;
}

/** The names of the objects that a change takes out of the way. */
function removedBy(change: Change): string[] {
  switch (change.kind) {
    case "dropConstraint":
    case "validateConstraint":
      return [change.name];
    case "dropColumn":
      return [change.column];
    case "alterColumn":
      return change.patch.generated === null ? [change.column] : [];
    case "dropTable":
      return [change.table.name];
    case "detachPartition":
      return [change.partition.name];
    case "dropIndex":
      return [change.index.name];
    case "dropView":
      return change.temporarily ? [] : [change.view.name];
    case "dropObject":
      return change.temporarily ? [] : [change.ref.name];
    case "createIndex":
      return change.index.unique ? [change.table.name] : [];
    default:
      return [];
  }
}
