import type { Change } from "../change";
import { losesGuarantee } from "../hazard";
import { showName } from "../names";
import type { Extra, ObjectName, Part } from "../schema";
import { beyondDefinition, noteTakenAlong, restoreInDowngrade, restoring, showExtra } from "./extras";
import { Guarantees, isUnique } from "./guarantees";
import type { TablePair } from "./match";
import type { Draft } from "./phases";
import { successorOf, withFeatures } from "./successors";

/** A change, and how it is undone. */
export interface PartStep {
  readonly part: Part;
  /** A dropped part has a new version. */
  readonly isSucceeded?: boolean;
  readonly up: Change[];
  readonly down: Change[];
}

export function dropPart(table: ObjectName, part: Part): Change {
  const name = part.name ?? "";
  return part.kind === "index"
    ? { kind: "dropIndex", index: { ...table, name }, was: { table, index: part } }
    : { kind: "dropConstraint", table, name, was: part };
}

export function addPart(table: ObjectName, part: Part, isMet = false): Change {
  return part.kind === "index"
    ? { kind: "createIndex", table, index: part, isMet }
    : { kind: "addConstraint", table, constraint: part, isMet };
}

/**
 * The steps that drop some parts of a table and add others. A part that is made again keeps what the entity cannot say
 * about it, and each step says what guarantee goes with it.
 * @param known for a dropped part, the added one that is the same
 */
export function replaceParts(
  draft: Draft,
  pair: TablePair,
  dropped: readonly Part[],
  added: readonly Part[],
  known: ReadonlyMap<Part, Part> = new Map(),
): { drops: PartStep[]; adds: PartStep[] } {
  if (dropped.length + added.length === 0) return { drops: [], adds: [] };
  const [oldTable, table] = [pair.from.name, pair.to.name];
  const predecessors = new Map([...known].map(([stored, part]) => [part, stored]));
  // Names first, so that a part which only looks alike does not take another's successor.
  for (const stored of dropped.toSorted(
    (a, b) => Number(added.some(({ name }) => name === b.name)) - Number(added.some(({ name }) => name === a.name)),
  )) {
    const successor = known.has(stored)
      ? undefined
      : successorOf(
          pair,
          stored,
          added.filter((part) => !predecessors.has(part)),
        );
    if (successor) predecessors.set(successor, stored);
  }
  const extrasOf = ({ name }: Part): Extra[] => draft.oracle.extrasOf(oldTable, "part", name);
  const made = added.map((declared) => {
    const stored = predecessors.get(declared);
    return { stored, ...(stored ? withFeatures(pair, stored, declared) : { part: declared, lost: [] }) };
  });
  const staying = [...pair.from.constraints, ...pair.from.indexes].filter((part) => !dropped.includes(part));
  const guarantees = new Guarantees(draft, pair, [...staying, ...made.map(({ part }) => part)]);

  const drops = dropped.map((part): PartStep => {
    const extras = extrasOf(part);
    restoreInDowngrade(draft, oldTable, beyondDefinition(extras, part.kind === "index" ? [part] : []));
    if (!made.some(({ stored }) => stored === part))
      noteTakenAlong(
        draft,
        extras.filter((it) => !it.isInDefinition).map(showExtra),
        `${showName(oldTable)}.${part.name}`,
      );
    const hazards = guarantees.lostWith(oldTable, part);
    return {
      part,
      isSucceeded: made.some(({ stored }) => stored === part),
      up: [{ ...dropPart(oldTable, part), hazards }],
      down: [addPart(oldTable, part, guarantees.isMet(part))],
    };
  });
  const adds = made.map(({ part, stored, lost }): PartStep => {
    const extras = stored ? extrasOf(stored) : [];
    // The new part's indexes on the partitions have names that cannot be known yet.
    const isKept = ({ template, partition }: Extra): boolean => template !== undefined && partition === undefined;
    const without = [...lost, ...extras.filter((it) => !isKept(it)).map(showExtra)];
    const hazards =
      without.length > 0
        ? [losesGuarantee(table, `${showName(table)}.${part.name} is made again without ${without.join(", ")}`)]
        : [];
    const add = { ...addPart(table, part, guarantees.isMet(part) || isOnFreshColumns(pair, part)), hazards };
    const kept = extras.filter(isKept).map((extra) => restoring(extra, { table, name: part.name ?? "" }));
    return {
      part,
      up: [add, ...kept],
      down: [{ ...dropPart(table, part), hazards: guarantees.lostWith(table, part) }],
    };
  });
  return { drops, adds };
}

/** A new column that starts out null breaks no key, and one that counts its rows no unique one. */
function isOnFreshColumns({ added }: TablePair, part: Part): boolean {
  if (isUnique(part) && added.some(({ name, numbering }) => numbering && part.columns.includes(name))) return true;
  const empty = added.filter(
    (column) => column.nullable && column.default === undefined && column.generated === undefined,
  );
  return (
    "columns" in part &&
    !("nullsNotDistinct" in part && part.nullsNotDistinct) &&
    empty.some(({ name }) => part.columns.includes(name))
  );
}
