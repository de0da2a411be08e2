import { invertChanges, type Change } from "../change";
import { noteTakenAlong, restoreInDowngrade } from "../diff/extras";
import { entryOf, type Draft, type Entry } from "../diff/phases";
import { groupBy } from "../group";
import { blocksWrites } from "../hazard";
import { showName } from "../names";
import type { Fate } from "./fates";
import { isRoutine, isView, labelOf, type Comment, type Definition, type ObjectRef, type StoredObject } from "./object";
import type { ObjectComparison, ObjectPair } from "./pairing";
import { asUse, keyOf } from "./uses";
import { flipped, weave, type ObjectEntry } from "./weave";

/** The entities' steps, with those for the declared objects among them. */
export function planObjects(draft: Draft, objects: ObjectComparison, fates: ReadonlyMap<ObjectPair, Fate>): Entry[] {
  const { defaultSchema, current, desired } = draft.matching.scope;
  const planner = new Planner(draft, objects);
  for (const [pair, fate] of fates) if (pair.declared?.ref.kind !== "partitioning") planner.plan(pair, fate);
  for (const { name, partitionBy } of draft.matching.createdTables)
    if (partitionBy)
      draft.notices.push(`${showName(name)} takes no rows until it has a partition. Add one with op.createPartition.`);

  const isExtension = ({ object }: ObjectEntry): boolean => object.ref.kind === "extension";
  const [makes, drops] = [planner.makes, planner.drops.toReversed()];
  const back = weave(
    draft.entries.map(flipped).reverse(),
    drops.filter((it) => !isExtension(it)).map(flipped),
    defaultSchema,
  );
  const schemas = objects.schemas.filter((name) => !current.schemas.includes(name) && !desired.schemas.includes(name));
  const entries = weave(
    back.map(flipped).reverse(),
    makes.filter((it) => !isExtension(it)),
    defaultSchema,
  );
  // An extension may be in a schema of the entities', and they in turn may use its types.
  const isSchema = ({ up }: Entry): boolean => up[0]?.kind === "createSchema";
  return [
    ...entries.filter(isSchema),
    ...schemas.map((name) => entryOf({ kind: "createSchema", name })),
    ...makes.filter(isExtension),
    ...entries.filter((it) => !isSchema(it)),
    ...drops.filter(isExtension),
  ];
}

export function definitionOf(object: StoredObject, all: ReadonlyMap<string, StoredObject>): Definition {
  const { ref, sql = "", isUnique, attributes, partOf = "" } = object;
  return { ref: ref as ObjectRef, sql, on: all.get(partOf)?.ref, isUnique, attributes };
}

/** The steps that give an object the comments that it is to have. Those that it is to lose are left alone. */
export function settingComments(
  ref: ObjectRef,
  wanted: readonly Comment[],
  present: readonly Comment[] = [],
): Change[] {
  return wanted.flatMap(({ column, text }): Change[] => {
    const was = present.find((it) => it.column === column)?.text ?? null;
    return was === text ? [] : [{ kind: "setObjectComment", ref, column, comment: text, was }];
  });
}

class Planner {
  readonly makes: ObjectEntry[] = [];
  readonly drops: ObjectEntry[] = [];
  private readonly managed: ReadonlySet<StoredObject | undefined>;
  private readonly usersOf: (id: string) => StoredObject[];
  private readonly named: (key: string) => StoredObject[];

  constructor(
    private readonly draft: Draft,
    private readonly objects: ObjectComparison,
  ) {
    this.managed = new Set(objects.pairs.map(({ stored }) => stored));
    this.usersOf = groupBy(objects.stored.values(), ({ needs }) => [...new Set(needs.map(({ id }) => id))]);
    this.named = groupBy(objects.stored.values(), ({ ref }) => [asUse(ref) ?? []].flat().map(keyOf));
  }

  plan({ declared, stored, verdict }: ObjectPair, fate: Fate): void {
    if (!declared) return this.drop(stored as StoredObject);
    const object = declared as Definition;
    const { ref } = object;
    const uses = this.throughOthers((declared.uses ?? []).map(keyOf));
    if (!stored) {
      const creation = entryOf({ kind: "createObject", object });
      this.makes.push({ ...creation, up: [...creation.up, ...settingComments(ref, declared.comments)], object, uses });
      return;
    }
    const was = {
      ...definitionOf(stored, this.objects.stored),
      ...(ref.kind === "extension" && { sql: stored.clause ?? "" }),
    };
    // A comment that goes is taken off first, while its column is still there. An extension comes with one.
    const lost = stored.comments.filter(({ column }) => !declared.comments.some((it) => it.column === column));
    const clear = ref.kind === "extension" ? [] : invertChanges(settingComments(fate === "away" ? was.ref : ref, lost));
    const comments = settingComments(ref, declared.comments, stored.comments);
    if (fate === "away") {
      const drop = entryOf(...clear, { kind: "dropObject", ref: was.ref, temporarily: true, was });
      const follows = { ...drop, object: was, uses: this.needsOf(stored) };
      this.drops.push(follows);
      this.makes.push({
        ...entryOf({ kind: "createObject", object, succeeds: was.ref }, ...comments),
        object,
        uses,
        follows: follows.up,
      });
    } else if (fate === "replaced") {
      const canRebuild = isRoutine(ref) || ref.kind === "view";
      const step = { kind: "replaceObject", ...this.staleUsers(stored) } as const;
      const isKnown = verdict !== undefined && !verdict.isSame;
      const up = [...clear, { ...step, object, was, orRebuild: canRebuild && !(isKnown && verdict.fits) }, ...comments];
      const back = { ...step, object: was, was: object, orRebuild: canRebuild && !(isKnown && verdict.fitsBack) };
      const down = [...invertChanges(comments), back, ...invertChanges(clear)];
      this.makes.push({ up, down, object, uses, isCalledAlready: isRoutine(ref) });
    } else if (clear.length + comments.length > 0) {
      this.makes.push({ ...entryOf(...clear, ...comments), object, uses });
    }
  }

  private drop(stored: StoredObject): void {
    const { draft } = this;
    const was = definitionOf(stored, this.objects.stored);
    const attached = this.usersOf(stored.id).filter((it) => it.partOf === stored.id && !this.managed.has(it));
    const label = labelOf(was.ref);
    noteTakenAlong(
      draft,
      attached.map(({ ref }) => `the ${labelOf(ref)}`),
      `the ${label}`,
    );
    const sqlOf = ({ sql = "", comments }: StoredObject): string[] => [sql, ...comments.map((it) => it.sql)];
    draft.afterDowngrade.unshift(...attached.flatMap(sqlOf).map((sql): Change => ({ kind: "execute", sql })));
    for (const { id, ref, ownerSql } of [stored, ...attached]) {
      if (ownerSql) draft.afterDowngrade.push({ kind: "restore", sql: ownerSql });
      restoreInDowngrade(draft, ref, this.objects.extras.get(id) ?? []);
    }
    this.drops.push({
      up: [{ kind: "dropObject", ref: was.ref, was }],
      down: [{ kind: "createObject", object: was }, ...settingComments(was.ref, stored.comments)],
      object: was,
      uses: this.needsOf(stored),
    });
  }

  /** What holds results of a function, which the server does not look at again when the function changes. */
  private staleUsers({ id, ref }: StoredObject): Pick<Change, "hazards"> & { reindex?: boolean } {
    const users = isRoutine(ref) ? this.usersOf(id) : [];
    for (const user of users.filter((it) => it.ref.kind === "table" || it.ref.kind === "materialized view"))
      this.draft.notices.push(
        `The ${labelOf(user.ref)} keeps what the old ${labelOf(ref)} computed. If the results change, ` +
          (isView(user.ref) ? "add op.refreshView." : "update its rows."),
      );
    const indexed = users
      .filter((it) => it.isIndexed)
      .flatMap(({ partOf = "" }) => this.objects.stored.get(partOf) ?? []);
    const remedy = "If the function's results stay the same, leave out reindex.";
    return indexed[0] ? { reindex: true, hazards: indexed.map((table) => blocksWrites(table.ref, remedy)) } : {};
  }

  private needsOf({ needs }: StoredObject): string[] {
    return this.throughOthers(this.keysOf(needs));
  }

  private keysOf(needs: StoredObject["needs"]): string[] {
    return needs.flatMap(({ id }) => asUse((this.objects.stored.get(id) as StoredObject).ref) ?? []).map(keyOf);
  }

  /** A view or routine that is not declared goes and comes back with what it rests on, so its needs count too. */
  private throughOthers(keys: readonly string[]): string[] {
    const reached = new Set(keys);
    for (const key of reached)
      for (const other of this.named(key).filter(
        (it) => !this.managed.has(it) && (isView(it.ref) || isRoutine(it.ref)),
      ))
        for (const need of this.keysOf(other.needs)) reached.add(need);
    return [...reached];
  }
}
