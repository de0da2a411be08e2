import type { Revision } from "@revgraph/core";
import { isName, requireDefaultSchema, tokenize, type Change } from "@revgraph/schema-diff";
import type { Context } from "../context";
import { toRevgraphError } from "../errors";
import type { Replay, Replayer } from "./replay";

const PATH = "search_path=";

/** What a new database is taken to be like. */
export interface Start {
  readonly conventions: readonly string[];
  /** The default schema was not the default one when the history first ran. */
  readonly isRecordElsewhere?: boolean;
  /** Of the configured database, if that was reached. */
  readonly version?: string;
}

/**
 * The configured database is only looked at, and a squash can be made without it.
 * @param earlier the squash that the new one takes the place of
 */
export async function findStart(context: Context, earlier: Revision | undefined): Promise<Start> {
  const { url, dataSource } = context.project.settings;
  const kept = { conventions: earlier?.replayedWith ?? [] };
  if (url === undefined && dataSource === undefined) return kept;
  try {
    const { version, catalog } = await context.database();
    return { version, ...(await catalog.conventions()) };
  } catch (thrown) {
    const { code, message } = toRevgraphError(thrown);
    if (!["connection", "data-source"].includes(code)) throw thrown;
    context.warn(
      `The configured database was not reached, so its version is unknown, and it is taken to use ${describeConventions(kept.conventions)}: ${message.split("\n")[0]}`,
    );
    return kept;
  }
}

export function describeConventions(conventions: readonly string[]): string {
  return conventions.join(" and ") || "the schema public and UTC";
}

export interface StartedReplay {
  readonly replayer: Replayer;
  readonly replay: Replay;
  readonly guards: readonly Change[];
}

/**
 * A squash names what is in the default schema without it. So if the history makes a schema of the search path, or cannot run
 * without the first, the squash has to refuse a new database whose default is not the one that it was proved for.
 */
export async function replayFrom(
  { conventions, isRecordElsewhere }: Start,
  replayerFor: (conventions: readonly string[]) => Replayer,
): Promise<StartedReplay> {
  const replayer = replayerFor(conventions);
  const path = conventions.find((it) => it.startsWith(PATH))?.slice(PATH.length) ?? "public";
  const [first = "public", ...later] = tokenize(path).flatMap((it) => (isName(it) ? it.value : []));
  const makes = ({ imprint }: Replay, schema: string): boolean =>
    schema !== "public" && imprint.whole.objects.some(({ ref }) => ref.kind === "schema" && ref.name === schema);
  const guarded = (replay: Replay, schemas: readonly string[]): Change[] =>
    schemas.filter((it) => makes(replay, it)).map((it) => requireDefaultSchema(it, false));
  if (first === "public") {
    const replay = await replayer.replay();
    return { replayer, replay, guards: guarded(replay, later) };
  }

  // On a server the first replay is the one that sees roles being made.
  const replay = isRecordElsewhere ? undefined : await replayer.replay();
  const bare = replayerFor(conventions.map((it) => (it.startsWith(PATH) ? `${PATH}public, ${path}` : it)));
  const without = await bare.tryReplay();
  const isMade = without !== undefined && makes(without, first);
  if (isMade && !replay) return { replayer: bare, replay: without, guards: guarded(without, [first, ...later]) };
  const guards = isMade || !without ? [requireDefaultSchema(first, true)] : [];
  return { replayer, replay: replay ?? (await replayer.replay()), guards };
}
