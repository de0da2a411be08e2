import { displayPath, lineAt, nodesIn, parseSource, type Revision } from "@revgraph/core";
import type { Finding } from "@revgraph/database";
import type { Place } from "@revgraph/loader";
import { showName, type ObjectName } from "@revgraph/schema-diff";
import type { Project } from "../project/project";
import type { TracedCall } from "./call-tracer";
import type { LintProblem, WaivedProblem } from "./problem";
import { readWaivers, type Waiver } from "./waivers";

export type AnyFinding = Omit<Finding<TracedCall>, "kind"> & Pick<LintProblem, "kind">;

const SLOW_KINDS: readonly LintProblem["kind"][] = ["blocks-writes", "rewrites-table"];

interface Entry {
  readonly problem: LintProblem;
  readonly deployedAs: ObjectName;
  readonly isBystander: boolean;
  readonly reason?: string;
}

/** Gives findings their places, sets the waived ones apart, and leaves out those that say nothing new. */
export class Report {
  private readonly entries = new Map<string, Entry>();
  private readonly waivers = new Map<string, Waiver[]>();
  private readonly used = new Set<Waiver>();
  private readonly order: readonly string[];

  constructor(
    private readonly project: Project,
    private readonly linted: readonly Revision[],
  ) {
    this.order = linted.map(({ id }) => id);
    // A malformed waiver is refused at once, and even where nothing is found.
    for (const revision of linted) this.waiversIn(revision);
  }

  add(revision: Revision, finding: AnyFinding): void {
    const { kind, what, remedy, statement, deployedAs, lockedBy, isBystander = false } = finding;
    const places = this.placesOf(revision, finding.call);
    const [{ path, line }] = places;
    const [lock] = lockedBy ? this.placesOf(revision, lockedBy) : [];
    const lockPlace = lock && (lock.path === path ? `line ${lock.line}` : `${displayPath(lock.path)}:${lock.line}`);
    const message =
      lock && (lock.path !== path || lock.line !== line) ? `${what}, by the lock from ${lockPlace}` : what;
    const table = showName(finding.table);
    const waivers = places.flatMap((place) =>
      this.waiversIn(place).filter(
        ({ kinds, firstLine, lastLine }) => kinds.includes(kind) && firstLine <= place.line && place.line <= lastLine,
      ),
    );
    for (const waiver of waivers) this.used.add(waiver);
    const problem = { revision: revision.id, kind, table, message, remedy, path, line, statement };
    // The statements of one op, such as a check of the values and then a rewrite, are one step to its author.
    const step = [revision.id, places.map((it) => [it.path, it.line]), statement];
    const harm = SLOW_KINDS.includes(kind) ? "slow" : what;
    const key = JSON.stringify([step, table, harm]);
    if (!this.entries.has(key) || kind === "rewrites-table")
      this.entries.set(key, { problem, deployedAs, isBystander, reason: waivers[0]?.reason });
  }

  /** The places of the linted revisions' waivers that cover no finding, though each of their kinds was sought. */
  idleWaivers(sought: readonly LintProblem["kind"][]): string[] {
    return this.linted
      .flatMap((revision) => this.waiversIn(revision))
      .filter((waiver) => !this.used.has(waiver) && waiver.kinds.every((kind) => sought.includes(kind)))
      .map(({ place }) => place);
  }

  placesOf(revision: Revision, { sites }: TracedCall): [Place, ...Place[]] {
    const loader = this.project.loaderFor(revision);
    const [first = upgradeOf(revision), ...rest] = sites.flatMap((site) => loader.placesOf(site));
    return [first, ...rest];
  }

  async finish(
    sizeOf?: (table: ObjectName) => Promise<LintProblem["size"]>,
  ): Promise<{ problems: LintProblem[]; waived: WaivedProblem[] }> {
    const problems: LintProblem[] = [];
    const waived: WaivedProblem[] = [];
    const blocked = new Set<string>();
    for (const { problem, deployedAs, isBystander, reason } of this.entries.values()) {
      // A table that stays locked would otherwise be named again for each later step.
      const key = `${problem.revision} ${problem.table}`;
      if (isBystander && blocked.has(key)) continue;
      const sized = { ...problem, size: await sizeOf?.(deployedAs) };
      if (reason !== undefined) waived.push({ ...sized, reason });
      else problems.push(sized);
      if (reason === undefined && SLOW_KINDS.includes(problem.kind)) blocked.add(key);
    }
    const inOrder = (a: LintProblem, b: LintProblem): number =>
      this.order.indexOf(a.revision) - this.order.indexOf(b.revision) ||
      a.path.localeCompare(b.path) ||
      a.line - b.line;
    return { problems: problems.sort(inOrder), waived: waived.sort(inOrder) };
  }

  private waiversIn({ path, source }: Omit<Place, "line">): Waiver[] {
    if (!this.waivers.has(path)) this.waivers.set(path, readWaivers(path, source));
    return this.waivers.get(path) ?? [];
  }
}

/** Where no stack leads to the call, the place is that of the revision's function. */
function upgradeOf({ path, source }: Revision): Place {
  const names = nodesIn(parseSource(path, source, "revision-file").program).filter(
    (node) => node.type === "Identifier" && node.name === "upgrade",
  );
  return { path, source, line: lineAt(source, names.length > 0 ? Math.min(...names.map(({ start }) => start)) : 0) };
}
