import {
  listRevisions,
  MAX_FILE_BYTES,
  RevgraphError,
  selectRevisions,
  type Revision,
  type RevisionGraph,
} from "@revgraph/core";
import type { Context } from "../context";
import { toRevgraphError } from "../errors";
import type { Args } from "../run/call-revision";
import { RevisionFailure } from "../run/revision-failure";
import {
  asWarning,
  caveatsOf,
  noticesOf,
  printedByNewer,
  refreshedViews,
  type Caveats,
  type Notice,
} from "../squash/caveats";
import { bodyOf, headerFor, planSquash, unmappedSchemas } from "../squash/contents";
import { compareImprints } from "../squash/imprint";
import { describeDifferences } from "../squash/proof";
import { Replayer } from "../squash/replay";
import { draftRevision, saveRevision, withText, type NewRevisionOptions } from "./new-revision";

export interface SquashOptions extends NewRevisionOptions {
  readonly args?: Args;
}

export interface SquashResult extends Caveats {
  readonly revision: string;
  readonly path: string;
  /** In order. */
  readonly replaces: readonly string[];
  /** How many rows the squash inserts. */
  readonly rows: number;
}

export async function squash(context: Context, target: string, options: SquashOptions): Promise<SquashResult> {
  const { project } = context;
  project.requireRevisionFolders();
  const graph = project.readGraph();
  const end = endOf(graph, target);
  const ids = graph.inOrder(graph.withNeeds([end]));
  const message = options.message ?? `squash up to ${end}`;
  const draft = draftRevision(project, graph, { ...options, message }, headerFor(graph, ids));
  const configured = await configuredServer(context);

  const replayer = new Replayer(context, graph, ids, options.args ?? {}, configured?.defaultSchema);
  const replay = await replayer.replay();
  const plan = planSquash(replay);
  const unsteady = await replayer.findUnsteady(replay);
  const caveats = caveatsOf(replay, unsteady, plan.roles);
  const notices = noticesOf(graph, ids, replay, unsteady, caveats);
  project.working("writing the squash");
  const revision = await withText(
    { ...draft, unmappedSchemas: unmappedSchemas(project, graph, ids, plan) },
    bodyOf(draft, plan, notices),
  );
  requireReadable(revision);

  const made = await replayer.trySquash(revision);
  if (made instanceof RevisionFailure) throw notWritten(`does not run on an empty database: ${made.reportWithoutFile}`);
  const { differences, respelt } = compareImprints(replay.imprint, made);
  if (differences.length > 0) throw notWritten(`would differ from the history in ${describeDifferences(differences)}`);
  saveRevision(revision);

  const found: Notice[] = [
    ...notices,
    refreshedViews(replay.imprint, made),
    [
      "The server prints these with other parentheses or casts to text once it has read its own print of them:",
      respelt,
    ],
    ...(configured ? [printedByNewer(replay, plan.objects, configured.version)] : []),
  ];
  for (const notice of found.filter(([, items]) => items.length > 0)) context.warn(asWarning(notice));
  const rows = [...replay.imprint.dump.tables.values()].reduce((sum, { length }) => sum + length, 0);
  return { revision: revision.id, path: revision.path, replaces: revision.replaces ?? [], rows, ...caveats };
}

function endOf(graph: RevisionGraph, target: string): string {
  const [end, ...others] = selectRevisions(graph, target);
  if (end === undefined)
    throw new RevgraphError(
      "usage",
      `there is nothing to squash: "${target}" names no revision\n\`revgraph history\` lists the revisions.`,
    );
  if (others.length === 0) return graph.squashes.lastNameOf(end);
  throw new RevgraphError(
    "multiple-heads",
    `a squash ends at one revision, and "${target}" names ${others.length + 1}\n${listRevisions(graph, [end, ...others])}\n` +
      `Join them with \`revgraph merge\`, or squash one line, as in \`revgraph squash ${end}\`.`,
  );
}

/** Only looked at. A squash can be made without it. */
async function configuredServer(context: Context): Promise<{ version: string; defaultSchema?: string } | undefined> {
  const { url, dataSource } = context.project.settings;
  if (url === undefined && dataSource === undefined) return undefined;
  try {
    return await context.database();
  } catch (thrown) {
    const { code, message } = toRevgraphError(thrown);
    if (!["connection", "data-source"].includes(code)) throw thrown;
    context.warn(
      `The configured database was not reached, so its version is unknown, and its default schema is taken to be public: ${message.split("\n")[0]}`,
    );
    return undefined;
  }
}

function requireReadable({ source }: Revision): void {
  if (source.length <= MAX_FILE_BYTES) return;
  throw new RevgraphError(
    "limit",
    `the squash would be larger than ${MAX_FILE_BYTES / 1024 / 1024} MB, the limit for a revision\nSquash up to the revision before the one that inserts so many rows.`,
  );
}

function notWritten(problem: string): RevgraphError {
  return new RevgraphError(
    "conflict",
    `nothing was written, since the squash ${problem}\nSquash up to the revision before the one that makes this, or change it in a new revision and squash again.`,
  );
}
