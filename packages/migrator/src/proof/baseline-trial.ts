import { digest, RevgraphError, revisionSource, type Revision } from "@revgraph/core";
import { databaseErrorIn, type Database } from "@revgraph/database";
import {
  isRoutine,
  labelOf,
  spelling,
  withUsers,
  type Selection,
  type StoredObject,
  type WholeSchema,
} from "@revgraph/schema-diff";
import type { Context } from "../context";
import type { RevisionFailure } from "../run/revision-failure";
import { Scratch } from "./scratch";

/** Each version of the server prints these in its own way. */
export const VERSIONED = [
  "view",
  "materialized view",
  "index",
  "rule",
  "policy",
  "function",
  "procedure",
  "aggregate",
  "range type",
  "collation",
  "statistics",
  "publication",
];

/** From this version on, a function that an index calls runs with an empty search path. */
const STRICT_ABOUT_INDEXES = 17;

const major = ({ version }: Database): number => Number.parseInt(version);

/**
 * Runs a baseline on the scratch database, without what that cannot have, and throws if it fails.
 * @param stepsFor the lines of the upgrade that makes a selection
 * @returns the labels of what comes out missing or different
 */
export async function tryBaseline(
  context: Context,
  draft: Revision,
  { whole, selection }: { whole: WholeSchema; selection: Selection },
  stepsFor: (selection: Selection) => string[],
): Promise<string[]> {
  const own = major(await context.database());
  const untried = (what: string, why: string): void =>
    context.warn(
      `${what} could not be tried, since the scratch database lacks ${why}\nTo try all of the baseline on a server like yours, run \`revgraph verify --scratch-url <url>\`.`,
    );

  return Scratch.use(context, context.project.readGraph(), {}, async (scratch) => {
    const all = selection.objects;
    const lacking = await scratch.copy(
      whole,
      all.filter(({ ref }) => ref.kind === "extension" || ref.kind === "collation"),
    );
    const theirs = major(scratch.database);
    const routines = new Set(all.flatMap(({ id, ref }) => (isRoutine(ref) ? id : [])));
    const isTooOld = (it: StoredObject): boolean =>
      own < STRICT_ABOUT_INDEXES &&
      theirs >= STRICT_ABOUT_INDEXES &&
      it.isIndexed === true &&
      it.needs.some(({ id }) => routines.has(id));
    const tryWithout = async (
      skipped: readonly StoredObject[],
    ): Promise<{ objects: StoredObject[]; failure?: RevisionFailure }> => {
      const left = withUsers(all, skipped);
      const objects = all.filter((object) => !left.has(object));
      const source = revisionSource(draft, { upgrade: stepsFor({ ...selection, objects }) });
      const failure = await scratch.tryAlone({ ...draft, source, digest: digest(source) });
      return { objects, failure };
    };
    let { objects, failure } = await tryWithout(lacking);
    if (databaseErrorIn(failure)?.isInRoutine && all.some(isTooOld)) {
      context.warn(
        `The baseline will not run on PostgreSQL ${STRICT_ABOUT_INDEXES} and later, so verify and --scratch need --scratch-url: ${failure?.report}`,
      );
      ({ objects, failure } = await tryWithout([...lacking, ...all.filter(isTooOld)]));
    }
    if (failure) {
      const { isServerShortcoming, isInRoutine } = databaseErrorIn(failure) ?? {};
      const report = failure.reportWithoutFile;
      if (!isServerShortcoming && !(isInRoutine && lacking.length > 0)) throw doesNotRun(report);
      untried("The baseline", `something:\n  ${report}`);
      return [];
    }
    if (lacking.length > 0)
      untried("A part of the baseline", `the ${lacking.map(({ ref }) => labelOf(ref)).join(", the ")}.`);

    const made = new Map((await scratch.database.catalog.whole()).objects.map((it) => [labelOf(it.ref), it]));
    const isCut = (it: StoredObject): boolean =>
      whole.schema.tables.some(
        ({ name, columns }) =>
          name.name === it.ref.name && columns.some((column) => !selection.hasColumn(it, column.name)),
      );
    return objects.flatMap((object) => {
      const { ref, sql } = object;
      // The scratch database has other roles.
      if (sql === "" || ref.kind === "default privileges") return [];
      const twin = made.get(labelOf(ref));
      const isSame =
        twin && ((own !== theirs && VERSIONED.includes(ref.kind)) || sameText(twin.sql, sql) || isCut(object));
      return isSame ? [] : labelOf(ref);
    });
  });
}

function doesNotRun(report: string): RevgraphError {
  return new RevgraphError(
    "scratch",
    `the baseline does not run on an empty database, so it was not written\n  ${report}\n` +
      "If the scratch database's version is the cause, point --scratch-url at a server like yours. Otherwise leave the object out, with the ignore setting.",
  );
}

/** Reading a printed expression again may move its parentheses, and a newer server quotes more names. */
function sameText(a = "", b = ""): boolean {
  return spelling(a.replace(/[()]/g, " ")) === spelling(b.replace(/[()]/g, " "));
}
