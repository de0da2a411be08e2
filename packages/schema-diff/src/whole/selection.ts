import { inOrder } from "../diff/dependency-order";
import type { ObjectFilter, SchemaObject } from "../diff/object-filter";
import { groupBy } from "../group";
import { labelOf, neededBy, type Need, type StoredObject } from "../objects/object";
import type { ObjectName } from "../schema";
import { withShells } from "./shells";

export interface SelectionOptions {
  /** Absent for all. */
  readonly schemas?: readonly string[];
  readonly filter: ObjectFilter;
  isBookkeeping(table: ObjectName): boolean;
}

export interface Selection {
  readonly objects: readonly StoredObject[];
  /** The labels of what is left out, apart from the parts of that, and what is in a schema that is left out. */
  readonly omitted: readonly string[];
  hasColumn(table: StoredObject, column: string): boolean;
}

/** The kind under which `ignore` knows an object. The others go by their schema or table alone. */
const FILTER_KINDS: Readonly<Record<string, SchemaObject["kind"]>> = {
  ...Object.fromEntries(
    ["schema", "table", "view", "index", "constraint", "enum", "extension", "function", "trigger", "policy"].map(
      (it) => [it, it],
    ),
  ),
  "materialized view": "view",
  procedure: "function",
  aggregate: "function",
  "event trigger": "trigger",
  sequence: "sequence",
  domain: "type",
  type: "type",
  "range type": "type",
  publication: "publication",
};

/** The objects that a revision can make: those in scope that have a statement, and need nothing that is left out. */
export function selectObjects(
  all: readonly StoredObject[],
  defaultSchema: string,
  options: SelectionOptions,
): Selection {
  const { filter, isBookkeeping } = options;
  const byId = new Map(all.map((object) => [object.id, object]));
  const hasSchema = (name: string): boolean =>
    (options.schemas?.includes(name) ?? true) && filter({ kind: "schema", name, schema: name });
  const hasColumn = ({ ref, home = defaultSchema, isPlain }: StoredObject, name: string): boolean =>
    !isPlain || filter({ kind: "column", name, schema: home, table: ref.name });
  const needs = (object: StoredObject): StoredObject[] => neededBy(object, byId);
  // An extension is wanted for its types, wherever it is.
  const forExtensions = new Set(all.filter(({ ref }) => ref.kind === "extension").flatMap(needs));
  const ownerOf = new Map(
    all.flatMap(({ ref, needs, partOf }) =>
      ref.kind === "owner of sequence" ? needs.map(({ id }) => [id, partOf]) : [],
    ),
  );

  function isUnwanted(object: StoredObject): boolean {
    const { ref, home } = object;
    const table = byId.get(object.partOf ?? (ref.kind === "sequence" ? ownerOf.get(object.id) : undefined) ?? "");
    if (table && !isIncluded(table)) return true;
    return (ref.kind === "table" && isBookkeeping(ref)) || (home !== undefined && !hasSchema(home));
  }
  function isIncluded(object: StoredObject): boolean {
    const { ref, home = defaultSchema, partOf = "" } = object;
    if (ref.kind === "schema") return hasSchema(ref.name) || forExtensions.has(object);
    const kind = FILTER_KINDS[ref.kind];
    return (
      !isUnwanted(object) &&
      (!kind || filter({ kind, name: ref.name, schema: home, table: byId.get(partOf)?.ref.name }))
    );
  }

  const isHidden = ({ id, column }: Need): boolean =>
    column !== undefined && !hasColumn(byId.get(id) as StoredObject, column);
  const lacking = new Set(all.filter((it) => it.sql === undefined || !isIncluded(it) || it.needs.some(isHidden)));
  // A sequence goes with the column that owns it.
  for (const tie of [...lacking].filter(({ ref }) => ref.kind === "owner of sequence"))
    for (const it of needs(tie)) if (it.ref.kind === "sequence") lacking.add(it);
  const steps = new Map(withShells(all).map((object) => [object.id, object]));
  inOrder([...steps.values()], {
    needs: (object) => neededBy(object, steps),
    onCycle: ({ id, partOf = "" }) => lacking.add(byId.get(id) ?? (byId.get(partOf) as StoredObject)),
  });
  // Whoever leaves out an extension or a schema provides it.
  const isProvided = ({ ref }: StoredObject): boolean => ref.kind === "extension" || ref.kind === "schema";
  const left = new Set([
    ...lacking,
    ...withUsers(
      all,
      [...lacking].filter((it) => !isProvided(it)),
    ),
  ]);
  const isNamed = (object: StoredObject): boolean =>
    !isUnwanted(object) &&
    object.ref.kind !== "owner of sequence" &&
    !left.has(byId.get(object.partOf ?? "") as StoredObject);
  return {
    objects: all.filter((object) => !left.has(object)),
    omitted: [...left].filter(isNamed).map(({ ref }) => labelOf(ref)),
    hasColumn,
  };
}

/** The objects, and all that needs one of them. */
export function withUsers(all: readonly StoredObject[], objects: readonly StoredObject[]): Set<StoredObject> {
  const usersOf = groupBy(all, ({ needs }) => needs.map(({ id }) => id));
  const found = new Set(objects);
  for (const { id } of found) for (const user of usersOf(id)) found.add(user);
  return found;
}
