import { RevgraphError } from "../error";
import { indentedList } from "../list";
import { displayPath } from "../paths";
import type { Revision } from "../revision";
import { Squashes } from "./squashes";

/** The history. Every traversal is a loop, since a long history would overflow the stack. */
export class RevisionGraph {
  /** Every revision after all that it needs. It depends on the headers alone, so it is the same on every machine. */
  readonly order: readonly string[];
  /** The revisions without children. */
  readonly heads: readonly string[];
  /** The revisions without parents. */
  readonly bases: readonly string[];
  readonly squashes: Squashes;

  private readonly revisions = new Map<string, Revision>();
  private readonly labels = new Map<string, string>();
  private readonly directParents = new Map<string, readonly string[]>();
  private readonly directNeeds = new Map<string, readonly string[]>();
  private readonly neededBy = new Map<string, string[]>();

  constructor(revisions: Iterable<Revision>) {
    for (const revision of revisions) this.add(revision);
    this.squashes = new Squashes(this.revisions);
    const originals = [...this.revisions.values()].filter(({ replaces }) => !replaces?.[0]);
    for (const revision of [...originals, ...this.squashes.all]) {
      for (const label of revision.labels) this.addLabel(label, revision);
    }
    this.squashes.place((revision) => this.writtenLinks(revision));
    for (const revision of this.revisions.values()) {
      this.link(revision);
      for (const need of this.needs(revision.id)) this.neededBy.get(need)?.push(revision.id);
    }
    const ids = [...this.revisions.keys()];
    this.heads = ids.filter((id) => this.children(id).length === 0).sort();
    this.bases = ids.filter((id) => this.parents(id).length === 0).sort();
    this.order = this.sort(this.heads.concat(ids));
  }

  has(id: string): boolean {
    return this.revisions.has(id);
  }

  get(id: string): Revision {
    const revision = this.revisions.get(id);
    if (!revision) throw new RevgraphError("unknown", `there is no revision ${id}`);
    return revision;
  }

  labelled(label: string): string | undefined {
    return this.labels.get(label);
  }

  get labelNames(): string[] {
    return [...this.labels.keys()].sort();
  }

  /** As the file has them, unless a squash stands in between. */
  parents(id: string): readonly string[] {
    return this.directParents.get(id) ?? [];
  }

  children(id: string): string[] {
    return (this.neededBy.get(id) ?? []).filter((other) => this.parents(other).includes(id)).sort();
  }

  /** The parents and dependencies, by id. */
  needs(id: string): readonly string[] {
    return this.directNeeds.get(id) ?? [];
  }

  /** These revisions and everything they need. */
  withNeeds(ids: Iterable<string>): Set<string> {
    return reach(ids, (id) => this.needs(id));
  }

  /** These revisions and everything that needs one of them. */
  withDependents(ids: Iterable<string>): Set<string> {
    return reach(ids, (id) => this.neededBy.get(id) ?? []);
  }

  /** The revision, its ancestors and its descendants. */
  line(id: string): Set<string> {
    return new Set([...reach([id], (it) => this.parents(it)), ...reach([id], (it) => this.children(it))]);
  }

  /** Those of the revisions that none of the others needs. */
  tips(ids: Iterable<string>): string[] {
    const all = [...ids];
    const needed = this.withNeeds(all.flatMap((id) => this.needs(id)));
    return all.filter((id) => !needed.has(id)).sort();
  }

  inOrder(ids: ReadonlySet<string>): string[] {
    return this.order.filter((id) => ids.has(id));
  }

  /** Less the squashes whose originals are there, which add nothing to those. */
  withoutShortcuts(ids: Iterable<string>): string[] {
    return [...ids].filter((id) => !this.squashes.isShortcut(id));
  }

  /** The graph with one revision added or replaced. Throws if that breaks it. */
  with(revision: Revision): RevisionGraph {
    return new RevisionGraph(new Map(this.revisions).set(revision.id, revision).values());
  }

  private add(revision: Revision): void {
    const twin = this.revisions.get(revision.id);
    if (twin) {
      throw new RevgraphError(
        "duplicate-id",
        `two files declare revision ${revision.id}\n  ${displayPath(twin.path)}\n  ${displayPath(revision.path)}\n` +
          "Delete the copy, or give it an id of its own.",
      );
    }
    this.revisions.set(revision.id, revision);
    this.neededBy.set(revision.id, []);
  }

  private addLabel(label: string, revision: Revision): void {
    const owner = this.revisions.get(this.labels.get(label) ?? label);
    // A squash keeps the labels of its originals, for when those are gone.
    if (owner && revision.replaces?.some((id) => id === owner.id || owner.replaces?.includes(id))) return;
    if (owner) {
      throw new RevgraphError(
        "duplicate-label",
        `the label "${label}" of revision ${revision.id} already names revision ${owner.id}\n` +
          `  ${displayPath(owner.path)}\n  ${displayPath(revision.path)}\nChoose another label for one of them.`,
      );
    }
    this.labels.set(label, revision.id);
  }

  private writtenLinks({ parents, dependsOn }: Revision): readonly string[] {
    return dependsOn.length === 0 ? parents : [...parents, ...dependsOn.map((name) => this.labels.get(name) ?? name)];
  }

  private link(revision: Revision): void {
    const { id, path, parents } = revision;
    const original = this.squashes.parentOf(id);
    const follow = (links: readonly string[]): string[] =>
      original === undefined ? [...new Set(links.map((it) => this.squashes.lastNameOf(it)))] : [original];
    const needs = follow(this.writtenLinks(revision));
    this.directParents.set(id, revision.dependsOn.length === 0 ? needs : follow(parents));
    this.directNeeds.set(id, needs);
    const missing = needs.find((link) => !this.has(link));
    if (missing === undefined) return;
    const key = parents.includes(missing) ? "downRevision" : "dependsOn";
    throw new RevgraphError(
      "missing-parent",
      `revision ${id} needs ${missing}, which no file declares\n  ${displayPath(path)}\n` +
        `Restore that revision's file (it may be on another git branch), or correct \`${key}\`.`,
    );
  }

  /** Depth first, so that the revisions of a branch stay together. */
  private sort(starts: readonly string[]): string[] {
    const done = new Set<string>();
    const open = new Set<string>();
    for (const start of starts) {
      if (done.has(start)) continue;
      const path = [{ id: start, next: 0 }];
      for (let top = path.at(-1); top; top = path.at(-1)) {
        open.add(top.id);
        const need = this.needs(top.id)[top.next++];
        if (need === undefined) {
          done.add(top.id);
          path.pop();
        } else if (done.has(need)) {
          continue;
        } else if (open.has(need)) {
          const ids = path.map(({ id }) => id);
          throw this.cycleError(ids.slice(ids.indexOf(need)));
        } else {
          path.push({ id: need, next: 0 });
        }
      }
    }
    return [...done];
  }

  private cycleError(cycle: string[]): RevgraphError {
    const lines = listRevisions(this, cycle, ({ path }) => displayPath(path));
    return new RevgraphError(
      "cycle",
      `these revisions need each other in a cycle\n${lines}\nCorrect \`downRevision\` or \`dependsOn\` in one of them.`,
    );
  }
}

function reach(starts: Iterable<string>, next: (id: string) => readonly string[]): Set<string> {
  const reached = new Set(starts);
  // A Set's iterator also visits what is added on the way.
  for (const id of reached) for (const other of next(id)) reached.add(other);
  return reached;
}

/** Indented lines for a message, one revision each. */
export function listRevisions(
  graph: RevisionGraph,
  ids: readonly string[],
  detail: (revision: Revision) => string = ({ message }) => message.split("\n")[0] ?? "",
): string {
  return indentedList(ids, (id) => `${id}  ${detail(graph.get(id))}`.trimEnd());
}
