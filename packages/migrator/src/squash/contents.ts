import type { Revision, RevisionGraph } from "@revgraph/core";
import {
  comment,
  planWhole,
  portable,
  tokenize,
  renderChanges,
  selectObjects,
  type Change,
  type StoredObject,
  type WholePlan,
} from "@revgraph/schema-diff";
import { schemasInHistory } from "../autogenerate/compare";
import type { Body } from "../commands/new-revision";
import { recordedObjects } from "../objects/recorded";
import type { Project } from "../project/project";
import { typeormMigrationsOf } from "../run/course";
import { rolesMadeBy, type Notice } from "./caveats";
import { replacedChecksum } from "./checksum";
import type { Replay } from "./replay";

const OPENING = "A new database runs this in place of the revisions in `replaces`, at the end of the file.";

export interface SquashPlan extends WholePlan {
  readonly objects: readonly StoredObject[];
}

/** The header has to say all that the history is asked for once the originals are gone. */
export function headerFor(
  project: Project,
  graph: RevisionGraph,
  ids: readonly string[],
): Pick<Revision, "parents"> & Partial<Revision> {
  const originals = ids.map((id) => graph.get(id));
  const distinct = (read: (revision: Revision) => readonly string[]): string[] => [...new Set(originals.flatMap(read))];
  const replaces = distinct(({ id, replaces = [] }) => [...replaces, id]);
  const files = new Map(originals.map((it) => [it.id, it]));
  return {
    parents: [],
    labels: distinct(({ labels }) => labels),
    reversible: graph.withoutShortcuts(ids).every((id) => graph.get(id).reversible),
    replaces,
    replacedChecksum: replacedChecksum(replaces, files, (it) => project.factsOf(it).checksum),
    replacedSquashes: distinct(({ id, replaces, replacedSquashes = [] }) =>
      replaces?.[0] ? [...replacedSquashes, id] : [],
    ),
    typeormMigrations: distinct((it) => typeormMigrationsOf(it).names),
    typeormTable: originals.findLast((it) => typeormMigrationsOf(it).names.length > 0)?.typeormTable,
    declaredObjects: [...recordedObjects(graph, ids)],
  };
}

/** A schema that the originals made only with raw SQL was not compared with the entities, and must not be now. */
export function unmappedSchemas(
  project: Project,
  graph: RevisionGraph,
  ids: readonly string[],
  { objects }: SquashPlan,
): string[] {
  const compared = schemasInHistory(project, graph, ids);
  return [...new Set(objects.flatMap(({ ref }) => ref.schema ?? []))].filter((it) => !compared.includes(it)).sort();
}

/** Everything that the history has made counts, whatever `ignore` and `schemas` say. */
export function planSquash(replay: Replay): SquashPlan {
  const { whole, extras, dump } = replay.imprint;
  const selection = selectObjects(whole.objects, whole.defaultSchema, {
    filter: ({ kind, name }) => kind !== "extension" || !replay.preinstalled.includes(name),
    isBookkeeping: () => false,
  });
  const run = (sql: string): Change => ({ kind: "execute", sql });
  const plan = planWhole(whole, selection, extras, dump.statements.map(run));
  const { role } = replay.after;
  const [changes, downgrade] = [plan.changes, plan.downgrade].map((list) => list.map((it) => portable(it, role))) as [
    Change[],
    Change[],
  ];
  return {
    ...plan,
    changes: [...[...rolesMadeBy(replay).values()].map(run), ...changes],
    downgrade,
    roles: plan.roles.filter((it) => tokenize(it)[0]?.value !== role),
    objects: selection.objects,
  };
}

export function bodyOf({ reversible }: Revision, { changes, downgrade }: SquashPlan, notices: readonly Notice[]): Body {
  const lines = [OPENING, ...notices.flatMap(([sentence, items]) => [sentence, ...items.map((it) => `- ${it}`)])];
  return {
    preamble: lines.map(comment).join("\n"),
    // The tables are new, so no step has a hazard.
    upgrade: renderChanges(changes).calls.map((call) => `await ${call};`),
    downgrade: reversible ? renderChanges(downgrade).commented : undefined,
  };
}

/** What a squash says of itself at its top. To the replay of a later one, a value that it froze is a constant like any other. */
export function notesOf({ id, source }: Revision): Notice[] {
  const lines = source.split(/\r?\n/);
  const below = lines.slice(lines.indexOf(comment(OPENING)) + 1 || lines.length);
  const end = below.findIndex((line) => !line.startsWith("//"));
  const notes = below.slice(0, end).map((line) => line.replace(/^\/\/[\s-]*/, ""));
  return notes.length > 0 ? [[`The squash ${id} is taken as it is, and has these notes:`, notes]] : [];
}
