import { invertChanges, type Change } from "../change";
import { sameName } from "../names";
import { byTable } from "./column-order";
import type { Matching } from "./match";
import type { Oracle } from "./oracle";

/**
 * The order of a revision: each phase needs only the ones before it. Up to `renameTables`, changes use the database's
 * names, and from there on the entities'.
 */
const PHASES = [
  "requireTranslation",
  "createSchemas",
  "dropViews",
  "dropForeignKeys",
  "dropParts",
  "releaseColumns",
  "dropWhatIsInTheWay",
  "renameTables",
  "renameColumns",
  "renameEnums",
  "renameParts",
  "createEnums",
  "leaveEnums",
  "alterEnums",
  "createTables",
  "addColumns",
  "alterColumns",
  "generateColumns",
  "rowsForKeys",
  "translateKeys",
  // Drops come late, so that a step added by hand can still read what goes.
  "dropColumns",
  "dropTables",
  "rows",
  "requireColumns",
  "addParts",
  "addForeignKeys",
  "createViews",
  "dropEnums",
] as const;

export type Phase = (typeof PHASES)[number];

/** Changes, and those that undo them. */
export interface Entry {
  readonly up: readonly Change[];
  readonly down: readonly Change[];
}

type Planned = Pick<Entry, "up"> & Partial<Entry>;

export const entryOf = (...up: readonly Change[]): Entry => ({ up, down: invertChanges(up) });

/** A revision in the making. */
export class Draft {
  readonly notices: string[] = [];
  /** `kind:name` for each dropped object that the user may have made by hand, and want to keep. */
  readonly undeclared: string[] = [];
  /** The end of the downgrade, when every object is back under its old name. */
  readonly afterDowngrade: Change[] = [];
  private readonly phases = new Map<Phase, Planned[]>(PHASES.map((phase) => [phase, []]));

  constructor(
    readonly matching: Matching,
    readonly oracle: Oracle,
  ) {}

  /** @param down given where the inverse would not do */
  add(phase: Phase, changes: Change | readonly Change[], down?: readonly Change[]): void {
    const entries = this.phases.get(phase);
    if (down) entries?.push({ up: [changes].flat(), down });
    else for (const change of [changes].flat()) entries?.push({ up: [change] });
  }

  /** Takes a change back out, to be put elsewhere or otherwise. */
  take<Found extends Change>(phase: Phase, matches: (change: Change) => change is Found): Found | undefined {
    const entries = this.phases.get(phase) ?? [];
    const index = entries.findIndex(({ up }) => up.length === 1 && up.every(matches));
    const [entry] = index < 0 ? [] : entries.splice(index, 1);
    return entry?.up[0] as Found | undefined;
  }

  /** The changes of the phases from this one on, up to the other. */
  from(phase: Phase = PHASES[0], last: Phase = "dropEnums"): Change[] {
    const phases = PHASES.slice(PHASES.indexOf(phase), PHASES.indexOf(last) + 1);
    return phases.flatMap((name) => this.phases.get(name)?.flatMap(({ up }) => up) ?? []);
  }

  get entries(): Entry[] {
    const within = (first: Phase, last: Phase): Planned[] =>
      PHASES.slice(PHASES.indexOf(first), PHASES.indexOf(last) + 1).flatMap((name) => this.phases.get(name) ?? []);
    return [
      ...within(PHASES[0], "createTables"),
      ...byTable(this.matching, within("addColumns", "generateColumns")),
      ...within("rowsForKeys", "dropEnums"),
    ].map(({ up, down }) => ({ up, down: down ?? invertChanges(up) }));
  }

  downgradeOf(entries: readonly Entry[]): Change[] {
    const changes: Change[] = [];
    for (const change of entries.toReversed().flatMap(({ down }) => down)) {
      const last = changes.at(-1);
      // Each alterEnum rewrites tables, so several values go in one.
      if (change.kind === "alterEnum" && last?.kind === "alterEnum" && sameName(change.enum, last.enum)) {
        changes[changes.length - 1] = { ...change, was: last.was };
      } else {
        changes.push(change);
      }
    }
    return [...changes, ...this.afterDowngrade];
  }
}
