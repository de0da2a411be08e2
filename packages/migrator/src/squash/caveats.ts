import { indentedList, type RevisionGraph } from "@revgraph/core";
import { isRoutine, labelOf, type StoredObject } from "@revgraph/schema-diff";
import { VERSIONED } from "../proof/baseline-trial";
import { rowDifferences } from "../proof/differences";
import type { Imprint, Unsteady } from "./imprint";
import type { Replay } from "./replay";

/** Only words a warning. */
const READS_ENVIRONMENT = /\bprocess\.env\b/;

/** What a snapshot freezes or misses. */
export interface Caveats {
  /** Columns and objects whose values come of time or chance. Every new database gets those of the one replay. */
  readonly frozen: readonly string[];
  /** The revisions that read `op.args`. */
  readonly argReaders: readonly string[];
  /** The roles that the squash names. */
  readonly roles: readonly string[];
  /** What the history changes outside the database's own objects, and the squash does not. */
  readonly missed: readonly string[];
}

/** The roles that the history makes, each with the statement that makes it if it is missing. */
export function rolesMadeBy({ before, after }: Replay): Map<string, string> {
  const added = [...after.facts].flatMap(([label, { role }]) => (role && !before.facts.has(label) ? role : []));
  return new Map(added.map(({ name, creation }) => [name, creation]));
}

/** A sentence, and the items that follow it. */
export type Notice = readonly [sentence: string, items: readonly string[]];

export function caveatsOf(replay: Replay, unsteady: Unsteady, roles: readonly string[]): Caveats {
  const { before, after, argReaders } = replay;
  const made = rolesMadeBy(replay);
  return {
    frozen: [
      ...unsteady.facts,
      ...[...unsteady.columns].flatMap(([table, columns]) => columns.map((it) => `${table}.${it}`)),
    ],
    argReaders,
    roles: [...new Set([...roles, ...made.keys()])].sort(),
    missed: [...new Set([...before.facts.keys(), ...after.facts.keys()])].filter((label) => {
      const [was, is] = [before.facts.get(label), after.facts.get(label)];
      return was?.definition !== is?.definition && !(is?.role && !was);
    }),
  };
}

export function noticesOf(
  graph: RevisionGraph,
  originals: readonly string[],
  replay: Replay,
  { facts, columns }: Unsteady,
  caveats: Caveats,
): Notice[] {
  const made = rolesMadeBy(replay);
  const titled = (ids: readonly string[]): string[] =>
    ids.map((id) => `${id}  ${graph.get(id).message.split("\n")[0]}`.trimEnd());
  const notices: Notice[] = [
    [
      "These come of time, chance or the database's name. The squash freezes them, so every new database gets the same values:",
      [...facts, ...[...columns].flatMap(([table, names]) => (names.length > 0 ? `${table}.${names.join(", ")}` : []))],
    ],
    [
      "These revisions read op.args. The squash holds what they did with today's -x, and reads none:",
      titled(caveats.argReaders),
    ],
    [
      "These revisions read process.env. The squash holds what they did in today's environment:",
      titled(originals.filter((id) => READS_ENVIRONMENT.test(graph.get(id).source))),
    ],
    [
      "The history makes these roles. The squash makes those that are missing, without passwords:",
      caveats.roles.filter((it) => made.has(it)),
    ],
    ["A new database needs these roles first, or it lacks their rights:", caveats.roles.filter((it) => !made.has(it))],
    [
      "The history changes these, which are no part of a schema. The squash misses them until you add them with op.execute:",
      caveats.missed,
    ],
  ];
  return notices.filter(([, items]) => items.length > 0);
}

export function refreshedViews(history: Imprint, squash: Imprint): Notice {
  const stale = [...new Set([...history.dump.views.keys(), ...squash.dump.views.keys()])].filter((view) => {
    const only = ({ dump }: Imprint): Imprint["dump"]["views"] => new Map([[view, dump.views.get(view) ?? []]]);
    return rowDifferences(only(history), only(squash)).length > 0;
  });
  return ["The squash fills materialized views last, so these get other rows than the history leaves in them:", stale];
}

/** What the newer server has printed as SQL, in place of the revisions' own. A body that is a string stays as written. */
export function printedByNewer(
  { imprint, version }: Replay,
  objects: readonly StoredObject[],
  ownVersion: string,
): Notice {
  const [own, theirs] = [Number.parseInt(ownVersion), Number.parseInt(version)];
  const indexes = imprint.whole.schema.tables
    .flatMap((it) => it.indexes)
    .filter((it) => !it.exotic)
    .map(({ name }) => name);
  const isPrinted = ({ id, ref, isPlain }: StoredObject): boolean =>
    (isRoutine(ref) ? !isPlain : ref.kind === "index" ? !indexes.includes(ref.name) : VERSIONED.includes(ref.kind)) ||
    (imprint.extras.get(id) ?? []).some(({ role }) => role !== undefined);
  return [
    `The scratch database is PostgreSQL ${theirs}, and the configured one ${own}, which may not read these as ${theirs} prints them. ` +
      `Try the squash with \`revgraph verify --scratch-url <a server with ${own}>\`, or make it there:`,
    own < theirs ? objects.filter(isPrinted).map(({ ref }) => labelOf(ref)) : [],
  ];
}

export function asWarning([sentence, items]: Notice): string {
  return `${sentence}\n${indentedList(items)}`;
}
