import { invertChanges, type Change } from "../change";
import { dependenciesFirst, inOrder } from "../diff/dependency-order";
import { noteTakenAlong, restoreInDowngrade } from "../diff/extras";
import { entryOf, type Draft, type Entry } from "../diff/phases";
import { groupBy } from "../group";
import { showName } from "../names";
import { dropNotices } from "./drop-notices";
import type { Fate } from "./fates";
import { Links } from "./links";
import {
  isRoutine,
  isType,
  isView,
  labelOf,
  type Comment,
  type Definition,
  type ObjectRef,
  type StoredObject,
} from "./object";
import type { ObjectComparison, ObjectPair } from "./pairing";
import { withDefaultsReleased } from "./rebuilt-defaults";
import { planStaleResults } from "./stale-results";
import { asUse, keyOf } from "./uses";
import { flipped, weave, type ObjectEntry } from "./weave";

/** The entities' steps, with those for the declared objects among them. */
export function planObjects(draft: Draft, objects: ObjectComparison, fates: ReadonlyMap<ObjectPair, Fate>): Entry[] {
  const { defaultSchema, current, desired } = draft.matching.scope;
  const links = new Links(objects.stored);
  const planner = new Planner(draft, objects, links, fates);
  for (const [pair, fate] of fates) if (pair.declared?.ref.kind !== "partitioning") planner.plan(pair, fate);
  for (const { name, partitionBy } of draft.matching.createdTables)
    if (partitionBy)
      draft.notices.push(`${showName(name)} takes no rows until it has a partition. Add one with op.createPartition.`);

  const isExtension = ({ object }: ObjectEntry): boolean => object.ref.kind === "extension";
  const { makes, drops, lastDrops, rebuilt } = planner;
  const back = weave(
    withDefaultsReleased(draft, rebuilt).map(flipped).reverse(),
    drops.toReversed().map(flipped),
    defaultSchema,
    links,
  );
  const entries = weave(
    back.map(flipped).reverse(),
    makes.filter((it) => !isExtension(it)),
    defaultSchema,
    links,
  );
  const schemas = objects.schemas.filter((name) => !current.schemas.includes(name) && !desired.schemas.includes(name));
  const extensions = dependenciesFirst(
    makes.filter(isExtension).map((entry) => ({ ...entry, name: entry.object.ref })),
    ({ name }) => objects.requires.get(name.name)?.map((it) => ({ name: it })) ?? [],
  );
  // A declared extension may need the entities' schemas and extensions, and their tables may use its types.
  const isFirst = ({ up }: Entry): boolean => up[0]?.kind === "createSchema" || up[0]?.kind === "createExtension";
  return [
    ...entries.filter(isFirst),
    ...schemas.map((name) => entryOf({ kind: "createSchema", name })),
    ...extensions,
    ...entries.filter((it) => !isFirst(it)),
    ...inOrder([...lastDrops.keys()], { needs: (it) => links.needsOf(it) })
      .flatMap((it) => lastDrops.get(it) ?? [])
      .reverse(),
    { up: planStaleResults(draft, links, fates), down: [] },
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

function movesAttributes({ attributes: had = [] }: Definition, { attributes: has = [] }: Definition): boolean {
  return had.filter((name) => has.includes(name)).some((name, place) => name !== has[place]);
}

class Planner {
  readonly makes: ObjectEntry[] = [];
  readonly drops: ObjectEntry[] = [];
  /** Those that come at the very end: of extensions, and of what an old definition needs until it is replaced. */
  readonly lastDrops = new Map<StoredObject, Entry>();
  /** The keys of the routines that may be made anew. */
  readonly rebuilt = new Set<string>();
  private readonly held: ReadonlySet<StoredObject>;
  private readonly managed: ReadonlySet<StoredObject | undefined>;
  private readonly named: (key: string) => StoredObject[];

  constructor(
    private readonly draft: Draft,
    private readonly objects: ObjectComparison,
    private readonly links: Links,
    fates: ReadonlyMap<ObjectPair, Fate>,
  ) {
    const replaced = [...fates].flatMap(([{ stored }, fate]) => (stored && fate === "replaced" ? stored : []));
    // One that rests on a table has to make room for the entities' steps.
    const isFree = (it: StoredObject): boolean =>
      links.needsOf(it).every(({ ref }) => !["table", "enum"].includes(ref.kind) && !isView(ref));
    const holders = replaced.flatMap((it) =>
      isType(it.ref) ? it : isRoutine(it.ref) ? links.reachedFrom(it.ref.name).filter(isFree) : [],
    );
    this.held = new Set(inOrder(holders, { needs: (it) => links.needsOf(it) }));
    this.managed = new Set(objects.pairs.map(({ stored }) => stored));
    this.named = groupBy(objects.stored.values(), ({ ref }) => [asUse(ref) ?? []].flat().map(keyOf));
  }

  plan({ declared, stored, verdict, isSuccessor }: ObjectPair, fate: Fate): void {
    if (!declared) return this.drop(stored as StoredObject);
    const object = declared as Definition;
    const { ref } = object;
    const uses = this.throughOthers((declared.uses ?? []).map(keyOf));
    const isRunByRows = ref.kind === "trigger" || (isRoutine(ref) && stored !== undefined);
    if (!stored) {
      const creation = entryOf({ kind: "createObject", object });
      this.makes.push({
        ...creation,
        up: [...creation.up, ...settingComments(ref, declared.comments)],
        object,
        uses,
        isRunByRows,
      });
      return;
    }
    const was = {
      ...definitionOf(stored, this.objects.stored),
      ...(ref.kind === "extension" && { sql: stored.clause ?? "" }),
    };
    // A comment that goes is taken off first, while its column is still there. An extension comes with one.
    const lost = stored.comments.filter(({ column }) => !declared.comments.some((it) => it.column === column));
    const isRemade = fate === "away" || isSuccessor;
    const clear = ref.kind === "extension" ? [] : invertChanges(settingComments(isRemade ? was.ref : ref, lost));
    const comments = settingComments(ref, declared.comments, stored.comments);
    const drop: Change[] = [...clear, { kind: "dropObject", ref: was.ref, temporarily: true, successor: ref, was }];
    // The rows have met a unique index that only comes back.
    const creation: Change[] = [
      { kind: "createObject", object: verdict?.isSame ? { ...object, isUnique: false } : object, succeeds: was.ref },
      ...comments,
    ];
    if (isRoutine(ref) && fate !== "kept" && (isRemade || !verdict?.fits))
      this.rebuilt.add(keyOf({ ...ref, isRoutine: true }));
    if (movesAttributes(was, object))
      this.draft.notices.push(
        `The attributes of the ${labelOf(ref)} change places. Stored values follow their names, but a ROW(...) or a constant in a default, a view or a body goes by position.`,
      );
    if (fate === "away" && ref.kind === "domain") {
      // Columns hold a domain, so only its default and its checks go.
      const shell = { ...was, sql: stored.shell ?? "" };
      const follows = entryOf(...clear, { kind: "replaceObject", object: shell, was });
      const filling = entryOf({ kind: "replaceObject", object, was: shell }, ...comments);
      this.drops.push({ ...follows, object: was, uses: this.needsOf(stored) });
      this.makes.push({ ...filling, object, uses, follows: follows.up, isRunByRows: true });
    } else if (fate === "away") {
      const follows = { ...entryOf(...drop), object: was, uses: this.needsOf(stored) };
      this.drops.push(follows);
      this.makes.push({ ...entryOf(...creation), object, uses, follows: follows.up, isRunByRows });
    } else if (isRemade) {
      // What is set aside is text, so no other step may come between.
      this.makes.push({ ...entryOf(...drop, ...creation), object, uses, isRunByRows });
    } else if (fate === "replaced") {
      const canRebuild = isRoutine(ref) || ref.kind === "view";
      const isKnown = verdict !== undefined && !verdict.isSame;
      const up: Change[] = [
        ...clear,
        { kind: "replaceObject", object, was, orRebuild: canRebuild && !(isKnown && verdict.fits) },
        ...comments,
      ];
      const back: Change = {
        kind: "replaceObject",
        object: was,
        was: object,
        orRebuild: canRebuild && !(isKnown && verdict.fitsBack),
      };
      const down = [...invertChanges(comments), back, ...invertChanges(clear)];
      this.makes.push({ up, down, object, uses, isRunByRows });
    } else if (clear.length + comments.length > 0) {
      this.makes.push({ ...entryOf(...clear, ...comments), object, uses });
    }
  }

  private drop(stored: StoredObject): void {
    const { draft } = this;
    const was = definitionOf(stored, this.objects.stored);
    const attached = this.links.usersOf(stored.id).filter((it) => it.partOf === stored.id && !this.managed.has(it));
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
    const entry: Entry = {
      up: [{ kind: "dropObject", ref: was.ref, was }],
      down: [{ kind: "createObject", object: was }, ...settingComments(was.ref, stored.comments)],
    };
    if (was.ref.kind === "extension" || this.held.has(stored)) this.lastDrops.set(stored, entry);
    else this.drops.push({ ...entry, object: was, uses: this.needsOf(stored) });
    draft.notices.push(
      ...dropNotices(
        stored,
        this.links.usersOf(stored.id).filter((it) => !this.managed.has(it)),
        this.objects,
      ),
    );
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
