import type { Change } from "../change";
import type { ExpressionOracle } from "./expression-oracle";
import type { Matching } from "./match";

/**
 * The order of a revision: each phase needs only the ones before it. Up to `renameTables`, changes use the database's
 * names, and from there on the entities'.
 */
const PHASES = [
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

/** A revision in the making. */
export class Draft {
  readonly notices: string[] = [];
  private readonly phases = new Map<Phase, Change[]>(PHASES.map((phase) => [phase, []]));

  constructor(
    readonly matching: Matching,
    readonly oracle: ExpressionOracle,
  ) {}

  add(phase: Phase, changes: Change | readonly Change[]): void {
    for (const change of [changes].flat()) this.phases.get(phase)?.push(change);
  }

  /** The changes of the phases from this one on. */
  from(phase: Phase = PHASES[0]): Change[] {
    return PHASES.slice(PHASES.indexOf(phase)).flatMap((name) => this.phases.get(name) ?? []);
  }

  /** The user may have made the object by hand, and want to keep it. */
  noteUndeclared(kind: string, name: string): void {
    this.notices.push(
      `No entity declares the ${kind} ${name}, so it is dropped. To keep it, add to the settings: ignore: [${JSON.stringify(`${kind}:${name}`)}]`,
    );
  }
}
