import { DatabaseError } from "@revgraph/database";
import {
  isSwitch,
  labelOf,
  nameKey,
  sameName,
  type Change,
  type ChangeOf,
  type ObjectName,
} from "@revgraph/schema-diff";

type Drop = ChangeOf<"dropView" | "dropObject">;

export function isTemporaryDrop(change: Change): change is Drop {
  return (change.kind === "dropView" || change.kind === "dropObject") && change.temporarily === true;
}

function succeeds(change: Change, drop: Drop): boolean {
  if (drop.kind === "dropView")
    return (
      change.kind === "createView" && change.temporarily === true && nameKey(change.view.name) === nameKey(drop.view)
    );
  return (
    change.kind === "createObject" && change.succeeds !== undefined && labelOf(change.succeeds) === labelOf(drop.ref)
  );
}

const isOfIndex = (drop: Drop): boolean => drop.kind === "dropObject" && drop.ref.kind === "index";

/** What the object's successor may need, and which reads no rows of the application's. */
function isDefinition(change: Change): boolean {
  return change.kind === "createView" || ("object" in change && change.object.ref.kind !== "index");
}

/**
 * The objects that a revision drops temporarily. The application must never miss one, so each stays until the
 * transaction that makes its successor.
 */
export class Away {
  private drops: Drop[] = [];
  /** The drops as they have to run, by which time their table may have another name. */
  private readonly renamed = new Map<Drop, Drop>();

  /** Their successors take long to build, so they cannot be brought forward. */
  get indexes(): ObjectName[] {
    return this.drops.flatMap((drop) => (drop.kind === "dropObject" && isOfIndex(drop) ? drop.ref : []));
  }

  /** Of the objects, or of the tables that they are on. */
  get names(): ObjectName[] {
    return this.drops
      .map((drop) => this.current(drop))
      .map((drop) => (drop.kind === "dropView" ? drop.view : { ...drop.ref, name: drop.ref.table ?? drop.ref.name }));
  }

  add(drop: Drop): void {
    this.drops.push(drop);
  }

  /** The change with the drop that it makes up for, if there is one. */
  withOwnDrop(change: Change): Change[] {
    return [...this.drops.filter((drop) => succeeds(change, drop)).map((drop) => this.current(drop)), change];
  }

  /** For a change that an old object stands in the way of: all the drops, and the successors brought forward. */
  around(change: Change, later: readonly Change[]): { before: Change[]; after: Change[] } | undefined {
    const drops = this.drops.filter((drop) => !isOfIndex(drop));
    if (drops.length === 0) return undefined;
    const open = drops.filter((drop) => !succeeds(change, drop));
    const places = open.map((drop) => later.findIndex((it) => succeeds(it, drop)));
    if (places.includes(-1)) return undefined;
    const after = later.slice(0, Math.max(-1, ...places) + 1).filter(isDefinition);
    return { before: drops.map((drop) => this.current(drop)), after };
  }

  /** Notes a change that has run. */
  follow(change: Change): void {
    this.drops = this.drops.filter((drop) => !succeeds(change, drop));
    if (change.kind !== "renameTable") return;
    for (const drop of this.drops) {
      const now = this.current(drop);
      if (now.kind !== "dropObject") continue;
      const { ref } = now;
      const table = ref.table ?? (isSwitch(ref) ? ref.name : undefined);
      if (table === undefined || !sameName({ schema: ref.schema, name: table }, change.table)) continue;
      const { schema, name } = change.to;
      this.renamed.set(drop, { ...now, ref: { ...ref, schema, ...(isSwitch(ref) ? { name } : { table: name }) } });
    }
  }

  /** A revision may drop a trigger to write rows without it, which would silently not happen. */
  requireNoTrigger(): void {
    const drop = this.drops.find((it) => it.kind === "dropObject" && it.ref.kind === "trigger");
    if (drop?.kind !== "dropObject") return;
    throw new DatabaseError(
      "unsupported",
      `it may write rows while the ${labelOf(drop.ref)} is dropped temporarily, and online that trigger stays until it is made anew\n` +
        "Move this step out from between the two, or into a revision that is not online.",
    );
  }

  private current(drop: Drop): Drop {
    return this.renamed.get(drop) ?? drop;
  }
}
