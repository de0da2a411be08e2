import { label, type RevisionFailure } from "../run/revision-failure";
import { describeSides, outcomeDifferences, type Difference } from "./differences";
import type { Outcome, Scratch } from "./scratch";

/** Branches whose order matters. */
export interface Conflict {
  /** The two revisions that clash, or the one that fails by itself. */
  readonly revisions: readonly string[];
  readonly object?: string;
  readonly message: string;
  readonly remedy: string;
}

type Ids = readonly string[];
type Clash =
  | { readonly failure: RevisionFailure; readonly first: Ids; readonly second: Ids }
  | { readonly failure?: undefined; readonly differences: Difference[] };

/** Runs each pair of branches in both orders, and then all of them together. */
export async function findConflicts(scratch: Scratch, tips: Ids): Promise<Conflict[]> {
  const { graph } = scratch;
  const conflicts: Conflict[] = [];
  const check = async (left: Ids, right: Ids): Promise<void> => {
    const [ours, theirs] = [graph.withNeeds(left), graph.withNeeds(right)];
    const part = (own: Set<string>, other: Set<string>, isShared: boolean): Ids =>
      graph.inOrder(own).filter((id) => other.has(id) === isShared);
    const conflict = await new BranchPair(scratch, part(ours, theirs, true)).conflict(
      part(ours, theirs, false),
      part(theirs, ours, false),
    );
    if (conflict && !conflicts.some(({ message }) => message === conflict.message)) conflicts.push(conflict);
  };
  for (const [index, tip] of tips.entries()) for (const other of tips.slice(index + 1)) await check([tip], [other]);
  if (tips.length > 2 && conflicts.length === 0) await check(tips.slice(0, -1), tips.slice(-1));
  return conflicts;
}

/** Two branches on one trunk. */
class BranchPair {
  constructor(
    private readonly scratch: Scratch,
    private readonly trunk: Ids,
  ) {}

  async conflict(a: Ids, b: Ids): Promise<Conflict | undefined> {
    if (a.length === 0 || b.length === 0) return undefined;
    // A rehearsal is enough to accept. To refuse takes a real run.
    const canRehearse = [...a, ...b].every((id) => this.scratch.graph.get(id).transaction);
    if (canRehearse && !(await this.clash(a, b, "rehearse"))) return undefined;
    const clash = await this.clash(a, b, "replay");
    if (!clash) return undefined;
    return clash.failure
      ? this.explainFailure(clash.failure, clash.first, clash.second)
      : this.explainDifferences(a, b, clash.differences);
  }

  private async clash(a: Ids, b: Ids, how: "rehearse" | "replay"): Promise<Clash | undefined> {
    const run = (first: Ids, second: Ids): Promise<Outcome> => this.scratch[how](this.trunk, [...first, ...second]);
    const one = await run(a, b);
    if (one.failure) return { failure: one.failure, first: a, second: b };
    const other = await run(b, a);
    if (other.failure) return { failure: other.failure, first: b, second: a };
    const differences = await outcomeDifferences(one, other, () => run(a, b));
    return differences.length > 0 ? { differences } : undefined;
  }

  private async explainFailure(failure: RevisionFailure, first: Ids, second: Ids): Promise<Conflict> {
    const { id } = failure.revision;
    const upToIt = second.slice(0, second.indexOf(id) + 1);
    const failsAfter = async (prefix: Ids): Promise<boolean> =>
      (await this.scratch.replay(this.trunk, [...prefix, ...upToIt])).failure !== undefined;
    if (first.includes(id) || (await failsAfter([]))) {
      return {
        revisions: [id],
        message: `revision ${label(failure.revision)} fails on its own branch: ${failure.report}`,
        remedy: "Correct it. If it needs a revision of the other branch, name that one in its dependsOn.",
      };
    }
    const culprit = (await shortestPrefix(first, failsAfter)).at(-1) as string;
    const otherWay = await this.scratch.replay(this.trunk, [...second, ...first]);
    return {
      revisions: [culprit, id],
      object: /"(.+?)"/.exec(failure.message)?.[1],
      message: `revision ${label(failure.revision)} fails after ${this.name(culprit)}: ${failure.report}`,
      remedy: otherWay.failure
        ? "Neither order runs. Take the duplicate or clashing step out of the revision that has not been deployed, and merge again."
        : this.isSquashed(first)
          ? `The other order runs, but a new database runs the squash first. Adapt ${id} to that.`
          : `The other order runs. Make it the only one, with \`revgraph rebase ${first[0]} --onto ${second.at(-1)}\`, or change one of the two.`,
    };
  }

  private async explainDifferences(a: Ids, b: Ids, differences: Difference[]): Promise<Conflict> {
    const [{ object }] = differences as [Difference];
    const differs = async (left: Ids, right: Ids): Promise<boolean> => {
      const clash = await this.clash(left, right, "replay");
      return clash !== undefined && !clash.failure && clash.differences.some((it) => it.object === object);
    };
    const ours = await shortestPrefix(a, (prefix) => differs(prefix, b));
    const [left, right] = [
      ours.at(-1) as string,
      (await shortestPrefix(b, (prefix) => differs(ours, prefix))).at(-1) as string,
    ];
    const [stays, moves] = this.isSquashed(b) ? [b, a] : [a, b];
    const others = differences.slice(1, 6).map((it) => it.object);
    return {
      revisions: [left, right],
      object,
      message:
        `revisions ${this.name(left)} and ${this.name(right)} leave ${object} different, depending on their order\n` +
        describeSides(differences[0] as Difference, `${left} then ${right}`, `${right} then ${left}`) +
        (others.length > 0 ? `\n  The order also matters to ${others.join(", ")}.` : ""),
      remedy: `Decide which comes last, as in \`revgraph rebase ${moves[0]} --onto ${stays.at(-1)}\`, or change one of the two.`,
    };
  }

  /** Such a branch cannot be rebased. */
  private isSquashed(branch: Ids): boolean {
    return branch.some((id) => this.scratch.graph.squashes.isShortcut(id));
  }

  private name(id: string): string {
    return label(this.scratch.graph.get(id));
  }
}

/** The whole list is known to pass the test. */
async function shortestPrefix(ids: Ids, test: (prefix: Ids) => Promise<boolean>): Promise<Ids> {
  let [low, high] = [1, ids.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (await test(ids.slice(0, middle))) high = middle;
    else low = middle + 1;
  }
  return ids.slice(0, high);
}
