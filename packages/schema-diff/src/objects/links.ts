import { groupBy } from "../group";
import { isRoutine, neededBy, type ObjectRef, type StoredObject } from "./object";
import { wordsIn } from "./uses";

/** Beside routines, what hands on a result that it does not keep. */
const CONDUITS = ["operator", "operator class", "aggregate", "view"];

/** How a database's objects lead to each other: by what the server records, and by the names in bodies, which it does not. */
export class Links {
  readonly usersOf: (id: string) => StoredObject[];
  private readonly routines: (name: string) => StoredObject[];
  private bodiesWith?: (word: string) => StoredObject[];
  private readonly called = new Map<StoredObject, StoredObject[]>();

  constructor(readonly all: ReadonlyMap<string, StoredObject>) {
    this.usersOf = groupBy(all.values(), ({ needs }) => [...new Set(needs.map(({ id }) => id))]);
    this.routines = groupBy(all.values(), ({ ref }) => (isRoutine(ref) ? ref.name : undefined));
  }

  needsOf(object: StoredObject): StoredObject[] {
    return neededBy(object, this.all);
  }

  /** The routines that a routine of this name may run, at any depth. */
  reachedFrom(name: string): StoredObject[] {
    const reached = new Set(this.routines(name).flatMap((it) => this.calledBy(it)));
    for (const routine of reached) for (const next of this.calledBy(routine)) reached.add(next);
    return [...reached];
  }

  /** The routines whose bodies hold the name. */
  naming({ kind, name }: ObjectRef<string>): StoredObject[] {
    const routines = (): StoredObject[] => [...this.all.values()].filter(({ ref }) => isRoutine(ref));
    if (kind === "operator") return routines().filter(({ sql }) => sql?.includes(name));
    this.bodiesWith ??= groupBy(routines(), ({ sql = "" }) => [...wordsIn(sql)]);
    return this.bodiesWith(name);
  }

  /** The object, and whatever may hand on its results. */
  callersOf(object: StoredObject): StoredObject[] {
    const callers = new Set([object]);
    for (const { id, ref } of callers)
      for (const it of [...this.usersOf(id), ...this.naming(ref)])
        if (isRoutine(it.ref) || CONDUITS.includes(it.ref.kind)) callers.add(it);
    return [...callers];
  }

  private calledBy(routine: StoredObject): StoredObject[] {
    if (!this.called.has(routine)) {
      const named = [...wordsIn(routine.sql ?? "")].flatMap(this.routines);
      this.called.set(routine, [...named, ...this.needsOf(routine).filter(({ ref }) => isRoutine(ref))]);
    }
    return this.called.get(routine) ?? [];
  }
}
