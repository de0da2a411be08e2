import { indentedList, type Revision, type RevisionGraph } from "@revgraph/core";
import { isRoutine, labelOf, type StoredObject } from "@revgraph/schema-diff";
import { fromDisk } from "../project/imported-code";
import type { Project } from "../project/project";
import { VERSIONED } from "../proof/baseline-trial";
import { rowDifferences } from "../proof/differences";
import type { Imprint, Unsteady } from "./imprint";
import type { Replay } from "./replay";

/** From this version on, not everyone may create objects there, so taking that right away leaves no trace. */
const CLOSED_PUBLIC_SCHEMA = 15;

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
      ...frozenObjects(unsteady),
      ...[...unsteady.columns].flatMap(([table, columns]) => [...columns.keys()].map((it) => `${table}.${it}`)),
    ],
    argReaders,
    roles: [...new Set([...roles, ...made.keys()])].sort(),
    missed: [...new Set([...before.facts.keys(), ...after.facts.keys()])].filter((label) => {
      const [was, is] = [before.facts.get(label), after.facts.get(label)];
      return was?.definition !== is?.definition && !(is?.role && !was);
    }),
  };
}

function frozenObjects({ random, dated }: Unsteady): string[] {
  return [...new Set([...random, ...dated])];
}

/** Finds the revisions whose text, or that of a file which they import, has a pattern. That only words warnings. */
export function searchIn(project: Project, originals: readonly Revision[]): (pattern: RegExp) => Revision[] {
  const texts = originals.map((it) => [it.source, ...fromDisk(project.filesImportedBy(it))].join("\n"));
  return (pattern) => originals.filter((it, index) => !it.replaces && pattern.test(texts[index] as string));
}

type Search = ReturnType<typeof searchIn>;

const titled = ({ id, message }: Revision): string => `${id}  ${message.split("\n")[0]}`.trimEnd();

export function noticesOf(
  graph: RevisionGraph,
  search: Search,
  replay: Replay,
  unsteady: Unsteady,
  caveats: Caveats,
): Notice[] {
  const made = rolesMadeBy(replay);
  const columns = [...unsteady.columns].filter(([, { size }]) => size > 0);
  const { role } = replay.after;
  const naming = new RegExp(
    String.raw`\b(to|from|role|authorization)\s+([^\s,]+\s*,\s*)*\W{0,2}${role.replace(/\W/g, ".")}\b(?!\W{0,2}\.)`,
    "i",
  );
  const notices: Notice[] = [
    [
      "These seem to come of time, chance or the connected role. The squash freezes them, so every new database gets the same values:",
      [...frozenObjects(unsteady), ...columns.map(([table, names]) => `${table}.${[...names.keys()].join(", ")}`)],
    ],
    [
      "These revisions read op.args. The squash holds what they did with today's -x, and reads none:",
      caveats.argReaders.map((id) => titled(graph.get(id))),
    ],
    [
      "These revisions may read process.env. The squash holds what they did in today's environment:",
      search(/\bprocess\.env\b/).map(titled),
    ],
    [
      "These revisions may read op.tenant. The squash holds what they do without one, so a new tenant gets nothing of its own from them:",
      search(/\bop\.tenant\b|\{[^{}]*\btenant\b[^{}]*\}\s*(=\s*op\b|:\s*Operations\b)/).map(titled),
    ],
    [
      "These revisions make or look for roles. The squash has only what they changed on the scratch server, whose roles may not be yours:",
      search(/\b(pg_roles|pg_user|to_regrole|(create|alter)\s+(role|user))\b/i).map(titled),
    ],
    [
      `These revisions may name ${role}, the scratch database's own role. The squash puts whoever runs it in that role's place, ` +
        "so if another one migrates, give --scratch-url with a role that the history does not name:",
      search(naming).map(titled),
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
  search: Search,
  ownVersion: string,
): Notice {
  const [own, theirs] = [Number.parseInt(ownVersion), Number.parseInt(version)];
  const { tables, views } = imprint.whole.schema;
  const plain = new Set(
    [...tables, ...views].flatMap(({ indexes }) => indexes.flatMap((it) => (it.exotic ? [] : it.name))),
  );
  const isPrinted = ({ ref, isPlain }: StoredObject): boolean =>
    isRoutine(ref) ? !isPlain : ref.kind === "index" ? !plain.has(ref.name) : VERSIONED.includes(ref.kind);
  const closesPublic =
    own < CLOSED_PUBLIC_SCHEMA && theirs >= CLOSED_PUBLIC_SCHEMA && search(/\bon\s+schema\s+\W*public\b/i)[0];
  return [
    `The scratch database is PostgreSQL ${theirs}, and the configured one ${own}, on which these may fail or come out otherwise. ` +
      `To be sure, make the squash with \`--scratch-url <a server with ${own}>\`:`,
    own < theirs
      ? [
          ...(closesPublic ? ["the rights on the schema public"] : []),
          ...objects.filter(isPrinted).map(({ ref }) => labelOf(ref)),
        ]
      : [],
  ];
}

export function asWarning([sentence, items]: Notice): string {
  return `${sentence}\n${indentedList(items)}`;
}
