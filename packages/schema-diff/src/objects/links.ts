import { groupBy } from "../group";
import { isRoutine, type StoredObject } from "./object";
import { wordsIn } from "./uses";

/** How a database's objects lead to each other: by what the server records, and by the names in bodies, which it does not. */
export class Links {
  readonly usersOf: (id: string) => StoredObject[];
  private readonly routines: (name: string) => StoredObject[];
  private readonly called = new Map<StoredObject, StoredObject[]>();

  constructor(readonly all: ReadonlyMap<string, StoredObject>) {
    this.usersOf = groupBy(all.values(), ({ needs }) => [...new Set(needs.map(({ id }) => id))]);
    this.routines = groupBy(all.values(), ({ ref }) => (isRoutine(ref) ? ref.name : undefined));
  }

  needsOf({ needs }: StoredObject): StoredObject[] {
    return needs.flatMap(({ id }) => this.all.get(id) ?? []);
  }

  /** The routines that a routine of this name may run, at any depth. */
  reachedFrom(name: string): StoredObject[] {
    const reached = new Set(this.routines(name).flatMap((it) => this.calledBy(it)));
    for (const routine of reached) for (const next of this.calledBy(routine)) reached.add(next);
    return [...reached];
  }

  /** The routine, and those that may run it. */
  callersOf(routine: StoredObject): StoredObject[] {
    const routines = [...this.all.values()].filter(({ ref }) => isRoutine(ref));
    const callers = new Set([routine]);
    for (const callee of callers) for (const it of routines) if (this.calledBy(it).includes(callee)) callers.add(it);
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
