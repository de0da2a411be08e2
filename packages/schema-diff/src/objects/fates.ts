import { inOrder } from "../diff/dependency-order";
import { holdsChangingEnum } from "../diff/enums";
import { readsChangingColumn } from "../diff/column-comparison";
import type { Draft } from "../diff/phases";
import { byName, nameKey, sameName } from "../names";
import {
  isRoutine,
  isSwitch,
  isType,
  isView,
  labelOf,
  neededBy,
  type Definition,
  type Need,
  type StoredObject,
} from "./object";
import type { ObjectComparison, ObjectPair } from "./pairing";

/**
 * An object that is `away` is dropped before what it rests on changes, and made from its declaration afterwards. A
 * domain is only stripped of its rules.
 */
export type Fate = "created" | "dropped" | "kept" | "replaced" | "away";

/** What becomes of each declared object, and which of the entities' views have to be made again for that. */
export function findFates(
  draft: Draft,
  { pairs, stored }: ObjectComparison,
): { fates: Map<ObjectPair, Fate>; views: string[] } {
  const fates = new Map<ObjectPair, Fate>(pairs.map((pair) => [pair, "created"]));
  const pairOf = new Map(pairs.map((pair) => [pair.stored, pair]));
  const entities = new EntityChanges(draft, stored);
  const entityViews = byName(draft.matching.scope.current.views);
  const views: string[] = [];
  /** By id: what is not there for a while, and what changes in place. */
  const [gone, changed] = [new Set<string>(), new Set<string>()];
  const needs = (object: StoredObject): StoredObject[] => neededBy(object, stored);

  function fateOf(pair: ObjectPair, object: StoredObject): Fate {
    const { declared, verdict } = pair;
    const { ref } = object;
    if (!declared) return "dropped";
    if (isSwitch(ref)) return entities.drops(object.partOf) ? "away" : "kept";
    const followsColumns = object.needs.some((need) => changed.has(need.id) || entities.widens(need));
    const isSame =
      verdict?.isSame === true && !(declared.selectsAll && followsColumns) && !entities.retypes(declared.borrows);
    const isRemadeRoutine = (it: StoredObject): boolean =>
      isRoutine(it.ref) && gone.has(it.id) && pairOf.get(it)?.declared !== undefined;
    if (ref.kind === "domain" && needs(object).some(isRemadeRoutine)) return "away";
    // Columns hold these, so they cannot be dropped.
    if (!object.partOf && !isView(ref) && !isRoutine(ref)) return isSame ? "kept" : "replaced";
    if (pair.isSuccessor && isView(ref)) return "away";
    // The steps that change a type carry across a routine that only takes or returns it.
    if (isSame && isRoutine(ref) && object.isPlain) return "kept";
    const isShaken = object.needs.some(
      (need) =>
        gone.has(need.id) ||
        entities.alters(need) ||
        (!isSame && changed.has(need.id) && isType((stored.get(need.id) as StoredObject).ref)) ||
        (entities.renamesTable(need) && !(isSame && need.id === object.partOf)) ||
        (entities.renamesColumn(need) && !(isSame && ref.kind === "index")),
    );
    const moves = declared.on && pair.on && !sameName(declared.on, pair.on);
    return isShaken || (moves && !isSame) ? "away" : isSame ? "kept" : "replaced";
  }

  for (const object of inOrder([...stored.values()], { needs })) {
    const { id, ref } = object;
    const pair = pairOf.get(object);
    if (pair) {
      const fate = ref.kind === "partitioning" ? "kept" : fateOf(pair, object);
      fates.set(pair, fate);
      const mayRebuild = (isView(ref) || isRoutine(ref)) && !(pair.verdict?.fits && !pair.verdict.isSame);
      const isAway = fate === "away" && ref.kind !== "domain";
      if (fate === "dropped" || isAway || (fate === "replaced" && mayRebuild)) gone.add(id);
      else if (fate !== "kept" && !isRoutine(ref)) changed.add(id);
    } else if (isView(ref) || isRoutine(ref)) {
      const isEntitys = isView(ref) && entityViews.has(nameKey(ref));
      const isShaken = needs(object).some(
        (it) => gone.has(it.id) || (isEntitys && isView(it.ref) && changed.has(it.id)),
      );
      if (isShaken && isEntitys) views.push(nameKey(ref));
      if (isShaken || object.needs.some((need) => entities.alters(need))) gone.add(id);
    }
  }
  return { fates, views };
}

/** What the entities' steps do to the things that objects need. */
class EntityChanges {
  private readonly dropped: ReadonlySet<string>;
  private readonly regenerated: ReadonlySet<string>;

  constructor(
    private readonly draft: Draft,
    private readonly stored: ObjectComparison["stored"],
  ) {
    const changes = draft.from();
    this.dropped = new Set(
      changes.flatMap((change) => {
        if (change.kind === "dropConstraint")
          return labelOf({ ...change.table, kind: "constraint", name: change.name, table: change.table.name });
        if (change.kind === "dropTable") return labelOf({ ...change.table, kind: "table" });
        if (change.kind !== "dropView") return [];
        return labelOf({ ...change.view, kind: change.materialized ? "materialized view" : "view" });
      }),
    );
    this.regenerated = new Set(
      changes.flatMap((change) =>
        change.kind === "dropColumn" || (change.kind === "alterColumn" && typeof change.patch.generated === "string")
          ? `${nameKey(change.table)}\0${change.column}`
          : [],
      ),
    );
  }

  drops(id = ""): boolean {
    const object = this.stored.get(id);
    return object !== undefined && this.dropped.has(labelOf(object.ref));
  }

  /** The thing goes, or becomes something else. */
  alters(need: Need): boolean {
    const { matching } = this.draft;
    const ref = this.stored.get(need.id)?.ref;
    if (ref?.kind === "enum") {
      const column = { name: "", nullable: true, type: { enum: ref, array: false } };
      return holdsChangingEnum(matching, column) || matching.droppedEnums.some(({ name }) => sameName(name, ref));
    }
    const pair = this.tableOf(need);
    const column = pair?.from.columns.find(({ name }) => name === need.column);
    if (!pair || !column) return this.drops(need.id);
    return (
      readsChangingColumn(pair, [column.name]) ||
      holdsChangingEnum(matching, column) ||
      this.regenerated.has(`${nameKey(pair.to.name)}\0${pair.renamed.get(column.name) ?? column.name}`)
    );
  }

  /** @param columns by their new names */
  retypes(columns: Definition["borrows"] = []): boolean {
    return columns.some(({ table, column }) =>
      this.draft.matching.tables.some(
        (pair) =>
          pair.to.name.name === table.name && pair.columns.some(({ to, retyped }) => retyped && to.name === column),
      ),
    );
  }

  renamesTable(need: Need): boolean {
    const pair = this.tableOf(need);
    return pair !== undefined && !sameName(pair.from.name, pair.to.name);
  }

  renamesColumn(need: Need): boolean {
    return this.tableOf(need)?.renamed.has(need.column ?? "") ?? false;
  }

  widens(need: Need): boolean {
    return need.column !== undefined && this.tableOf(need)?.added[0] !== undefined;
  }

  private tableOf({ id }: Need): ReturnType<Draft["matching"]["tableOf"]> {
    const ref = this.stored.get(id)?.ref;
    return ref?.kind === "table" ? this.draft.matching.tableOf(ref) : undefined;
  }
}
