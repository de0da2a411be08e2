import { tableOf, type Change, type ChangeOf } from "../change";
import { inOrder } from "../diff/dependency-order";
import { entryOf, type Entry } from "../diff/phases";
import { groupBy } from "../group";
import type { ObjectName } from "../schema";
import type { Links } from "./links";
import { isRoutine, type Definition } from "./object";
import { asUse, keyOf, routineIn, uniqueKeyOf, usesOf, wordsIn } from "./uses";

/** The steps that make or change one object. */
export interface ObjectEntry extends Entry {
  readonly object: Definition;
  /** The keys of what has to be there first. */
  readonly uses: readonly string[];
  /** The steps that make room for the object. */
  readonly follows?: Entry["up"];
  /** Writing a row may run the object. */
  readonly isRunByRows?: boolean;
}

export const flipped = <T extends Entry>(entry: T): T => ({ ...entry, up: entry.down, down: entry.up });

/**
 * Puts the making of objects among the entities' steps: each comes last, unless a step calls on it. Dropping is the
 * same on the way back, so an object goes first, unless a step has to let go of it.
 */
export function weave(
  given: readonly Entry[],
  objects: readonly ObjectEntry[],
  defaultSchema: string,
  links: Links,
): Entry[] {
  if (objects.length === 0) return [...given];
  const providers = groupBy(objects, ({ object: { ref, on, isUnique } }) =>
    on && isUnique ? uniqueKeyOf(on) : [asUse(ref) ?? []].flat().map(keyOf),
  );
  const entries = given.flatMap((entry) => untangled(entry, providers, defaultSchema));
  const all = [...entries, ...objects];
  const own = new Set<Entry>(objects);
  const isObject = (entry: Entry): entry is ObjectEntry => own.has(entry);
  const uses = new Map(
    all.map((entry) => [
      entry,
      isObject(entry) ? entry.uses : entry.up.flatMap((it) => [...usesOf(it, defaultSchema), ...keyUsedBy(it)]),
    ]),
  );
  const makers = groupBy(entries, ({ up }) => up.flatMap((change) => madeBy(change) ?? []).map(keyOf));
  const named = groupBy(all, (entry) =>
    isObject(entry) ? asUse(entry.object.ref)?.name : entry.up.flatMap((change) => madeBy(change)?.name ?? []),
  );
  const bySteps = new Map<Entry["up"] | undefined, Entry>(entries.map((entry) => [entry.up, entry]));
  const needs = new Map(
    all.map((entry) => [
      entry,
      [
        ...(isObject(entry) ? [bySteps.get(entry.follows) ?? []].flat() : []),
        ...(uses.get(entry) ?? []).flatMap(providers),
      ],
    ]),
  );
  const runByRows = objects.filter(({ isRunByRows }) => isRunByRows);
  return inOrder<Entry>(all, {
    needs: (entry) => needs.get(entry) ?? [],
    prefers(entry) {
      if (!isObject(entry) && entry.up.some(({ kind }) => kind.endsWith("Rows"))) return runByRows;
      // A name without a schema may be found further down the search path.
      const elsewhere = isObject(entry)
        ? (entry.object.uses ?? []).filter((use) => use.schema === undefined && providers(keyOf(use)).length === 0)
        : [];
      const body = isObject(entry) && isRoutine(entry.object.ref) ? wordsIn(entry.object.sql) : [];
      const words = [...body, ...elsewhere.map(({ name }) => name)];
      // What the step computes has to come of the new helpers, also behind a routine that stays as it is.
      const called = [...body, ...(uses.get(entry) ?? []).flatMap((key) => routineIn(key) ?? [])];
      words.push(...called.flatMap((name) => links.reachedFrom(name)).map(({ ref }) => ref.name));
      const isView = entry.up.some(({ kind }) => kind === "createView");
      return [
        ...(isObject(entry) || isView ? (uses.get(entry) ?? []).flatMap(makers) : []),
        ...[...new Set(words)].flatMap(named),
      ];
    },
  });
}

function keyUsedBy(change: Change): string[] {
  const key = change.kind === "addConstraint" ? change.constraint : undefined;
  return key?.kind === "foreignKey" ? [uniqueKeyOf(key.references.table)] : [];
}

/** What a step adds, if the step may come earlier than its phase. */
function madeBy(change: Change): ObjectName | undefined {
  if (change.kind === "createTable") return change.table.name;
  if (change.kind === "createView") return change.view.name;
  return change.kind === "addColumn" ? change.table : change.kind === "createEnum" ? change.enum : undefined;
}

/** A table whose default or check calls a function that is bound to that very table gets those afterwards. */
function untangled(entry: Entry, providers: (key: string) => ObjectEntry[], defaultSchema: string): Entry[] {
  const [creation, ...rest] = entry.up;
  if (creation?.kind !== "createTable") return [entry];
  const { name, columns, constraints } = creation.table;
  const isTangled = (part: object): boolean => {
    const reached = new Set(usesOf(part, defaultSchema).flatMap(providers));
    for (const { uses } of reached) for (const other of uses.flatMap(providers)) reached.add(other);
    return [...reached].some(({ uses }) => uses.includes(keyOf(name)));
  };
  const defaults = columns.filter((column) => !column.numbering && isTangled({ default: column.default }));
  const checks = constraints.filter(isTangled);
  if (defaults.length + checks.length === 0) return [entry];
  const table: ChangeOf<"createTable">["table"] = {
    ...creation.table,
    columns: columns.map((column) => (defaults.includes(column) ? { ...column, default: undefined } : column)),
    constraints: constraints.filter((it) => !checks.includes(it)),
  };
  return [
    { up: [{ ...creation, table }, ...rest], down: entry.down },
    ...defaults.map(({ name: column, type, default: sql }) =>
      entryOf({ kind: "alterColumn", table: name, column, type, patch: { default: sql }, was: { default: null } }),
    ),
    ...checks.map((constraint) => entryOf({ kind: "addConstraint", table: name, constraint })),
  ];
}

export const UNCHECK_BODIES: Change = { kind: "execute", sql: "SET check_function_bodies = off" };

/** The server checks a routine's body against the schema, which fails if the routine has to come before what it reads. */
export function withBodiesUnchecked(changes: readonly Change[]): Change[] {
  const later = new Set<string | undefined>();
  let first: number | undefined;
  for (const [index, change] of [...changes.entries()].reverse()) {
    const object = "object" in change ? change.object : undefined;
    if (object && isRoutine(object.ref) && [...wordsIn(object.sql)].some((word) => later.has(word))) first = index;
    later.add(object ? asUse(object.ref)?.name : shapedBy(change)?.name);
  }
  return first === undefined ? [...changes] : changes.toSpliced(first, 0, UNCHECK_BODIES);
}

function shapedBy(change: Change): ObjectName | undefined {
  if (change.kind === "renameTable" || change.kind === "renameEnum") return change.to;
  if ("enum" in change) return change.enum;
  return change.kind === "renameColumn" || change.kind === "alterColumn" ? tableOf(change) : madeBy(change);
}
