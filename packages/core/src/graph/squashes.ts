import { RevgraphError } from "../error";
import { indentedList } from "../list";
import { displayPath } from "../paths";
import type { Revision } from "../revision";

/**
 * What the `replaces` of a history's revisions mean for its links. While the replaced files exist, a squash is a
 * shortcut: a second name for the place after the last of them. Once they are pruned it is a base like any other.
 */
export class Squashes {
  /** The smaller ones first, so each comes after those that it replaces. */
  readonly all: readonly Revision[];

  private readonly entries = new Map<string, readonly string[]>();
  /** For each id whose file is gone, the squash that stands in. */
  private readonly standIns = new Map<string, string>();
  /** For each shortcut, the last of its originals. */
  private readonly ends = new Map<string, string>();
  /** For each such end: the end itself, and then its shortcuts, each of which follows the one before. */
  private readonly chains = new Map<string, string[]>();

  constructor(private readonly revisions: ReadonlyMap<string, Revision>) {
    const size = ({ replaces = [] }: Revision): number => replaces.length;
    this.all = [...revisions.values()].filter(size).sort((a, b) => size(a) - size(b) || (a.id < b.id ? -1 : 1));
  }

  /** @param linksOf the ids that a revision names as its parents and dependencies */
  place(linksOf: (revision: Revision) => readonly string[]): void {
    for (const squash of this.all) {
      const { id, replaces = [], replacedSquashes = [] } = squash;
      if (linksOf(squash).length > 0 || replaces.includes(id))
        throw brokenSquash(
          squash,
          "has to start from an empty database",
          "Set its `downRevision` to null, and give it no `dependsOn`.",
        );
      const entries = replaces.filter((it) => !replacedSquashes.includes(it) && !this.entries.has(it));
      this.entries.set(id, entries);
      const files = replaces.flatMap((it) => this.revisions.get(it) ?? []);
      const inner = new Set(files.flatMap((it) => it.replaces ?? []));
      const gone = entries.filter((it) => !this.revisions.has(it) && !inner.has(it));
      if (files.length > 0 && gone.length > 0) throw halfPruned(squash, files, gone);
      if (files.length > 0) this.addShortcut(squash, files, linksOf);
      else this.addPruned(squash);
    }
  }

  /** The ids under which a database records the revision. A squash has none of its own. */
  entriesOf(id: string): readonly string[] {
    return this.entries.get(id) ?? [id];
  }

  standInFor(id: string): string | undefined {
    return this.standIns.get(id);
  }

  isShortcut(id: string): boolean {
    return this.ends.has(id);
  }

  /** The revision that really runs to reach the place that an id names. */
  firstNameOf(id: string): string {
    return this.ends.get(id) ?? this.standIns.get(id) ?? id;
  }

  /** What follows that place follows this revision, so that a squash makes no fork. */
  lastNameOf(id: string): string {
    const first = this.firstNameOf(id);
    return this.chains.get(first)?.at(-1) ?? first;
  }

  /** Undefined for all but a shortcut. */
  parentOf(id: string): string | undefined {
    const chain = this.chains.get(this.ends.get(id) ?? "");
    return chain?.[chain.indexOf(id) - 1];
  }

  private addPruned(squash: Revision): void {
    const { id, replaces = [] } = squash;
    const shared = replaces.find((it) => this.standIns.has(it));
    if (shared !== undefined)
      throw brokenSquash(
        squash,
        `and the squash ${this.standIns.get(shared)} both replace ${shared}, whose file is gone`,
        "Restore the replaced files from git, and squash again up to a revision that needs both.",
      );
    for (const it of replaces) this.standIns.set(it, id);
  }

  private addShortcut(
    squash: Revision,
    files: readonly Revision[],
    linksOf: (revision: Revision) => readonly string[],
  ): void {
    const originals = new Set(files.map(({ id }) => this.firstNameOf(id)));
    const needed = new Set<string>();
    for (const file of files) {
      for (const link of linksOf(file).map((it) => this.firstNameOf(it))) {
        if (!originals.has(link))
          throw brokenSquash(squash, `replaces ${file.id} and not ${link}, which that one needs`, REDO);
        needed.add(link);
      }
    }
    const [end, other] = [...originals].filter((id) => !needed.has(id));
    if (end === undefined || other !== undefined)
      throw brokenSquash(squash, "replaces revisions that do not lead to a single last one", REDO);
    this.ends.set(squash.id, end);
    this.chains.set(end, [...(this.chains.get(end) ?? [end]), squash.id]);
  }
}

const REDO = "A squash stands for the history as it was. Undo the change to that, and make it in a new revision.";

function brokenSquash({ id, path }: Revision, problem: string, remedy: string): RevgraphError {
  return new RevgraphError("revision-file", `the squash ${id} ${problem}\n  ${displayPath(path)}\n${remedy}`);
}

/** A file that is left might hold an edit or a new revision, which would never run. */
function halfPruned(squash: Revision, files: readonly Revision[], gone: readonly string[]): RevgraphError {
  const isNearlyWhole = gone.length < files.length;
  return new RevgraphError(
    "missing-parent",
    `only some of the revisions that the squash ${squash.id} replaces have a file. ` +
      (isNearlyWhole
        ? `These have none:\n${indentedList(gone)}\nRestore them. \`revgraph squash --prune\` deletes them all together.`
        : `These are left:\n${indentedList(files, ({ id, path }) => `${id}  ${displayPath(path)}`)}\n` +
          "Delete them, or restore the others. If one is a new revision, give it another id."),
  );
}
