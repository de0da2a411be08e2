import type { AppliedRevision, State, UnfinishedRevision } from "@revgraph/database";
import { groupBy } from "@revgraph/schema-diff";
import { selectJson, textRows, type Queryable } from "../connection/connection";
import { LOCKS_OF_OTHERS, lockKeyOf } from "../session/lock";
import { NO_JIT } from "../sql/catalog-snippets";
import { textArray } from "../sql/quote";
import { readLabel } from "./labels";
import { readChecksum, StateTables } from "./state-tables";

export const NO_STATE: State = { applied: new Map(), unfinished: [], isBusy: false };

export interface StoredState {
  readonly state: State;
  readonly format: number;
  /** The last entry of the log. Only for a reader that has the lock. */
  readonly version?: string;
}

type Placed<Row> = Row & { readonly place: number };

interface Rows {
  readonly formats: Placed<{ format: number }>[];
  readonly applied: Placed<AppliedRevision>[];
  readonly unfinished: Placed<UnfinishedRevision>[];
  readonly versions?: Placed<{ version: string }>[];
  readonly taken?: { key: string }[];
}

export const isoTime = (column: string): string =>
  `to_char(${column} AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"')`;

/** Not to_regclass, whose cache can be a moment behind the run that has just made the tables. */
export const metaTablesIn = (schemas: readonly string[]): string =>
  `pg_namespace n, LATERAL (SELECT oid FROM pg_class WHERE relname = 'revgraph_meta' AND relnamespace = n.oid OFFSET 0) meta
    WHERE nspname = ANY (${textArray(schemas)}::name[])`;

export async function schemasWithRecord(database: Queryable, schemas: readonly string[]): Promise<string[]> {
  return (await textRows(database, `SELECT nspname FROM ${metaTablesIn(schemas)}`)).flat() as string[];
}

/** The records in the schemas, in one statement. Each has to be there. */
export async function readStates(
  database: Queryable,
  schemas: readonly string[],
  hasLock = false,
): Promise<StoredState[]> {
  const tables = schemas.map((schema) => new StateTables(schema));
  const all = (table: "meta" | "revisions" | "steps" | "log", columns: string): string =>
    `(${tables.map((it, place) => `SELECT ${place} AS place, ${columns} FROM ${it[table]}`).join(" UNION ALL ")}) stored`;
  const parts = {
    formats: `SELECT * FROM ${all("meta", "format")}`,
    applied: `SELECT place, id, message, checksum, split_part(digest, ' ', 1) AS digest, split_part(digest, ' ', 2) AS imports,
      ${isoTime("applied_at")} AS "appliedAt", applied_by AS "appliedBy"
      FROM ${all("revisions", "id, message, checksum, digest, applied_at, applied_by, ctid AS spot")} ORDER BY applied_at, spot`,
    unfinished: `SELECT place, revision, direction, count(*) FILTER (WHERE state = 'done') AS "stepsDone",
      max(summary) FILTER (WHERE state IN ('started', 'partial')) AS "stoppedIn"
      FROM ${all("steps", "revision, direction, state, summary")} GROUP BY place, revision, direction`,
    ...(hasLock
      ? { versions: `SELECT * FROM ${all("log", "coalesce(max(id), 0)::text AS version")}` }
      : { taken: `SELECT objid::text AS key FROM ${LOCKS_OF_OTHERS}` }),
  };
  const fields = Object.entries(parts).map(
    ([name, sql]) => `'${name}', (SELECT coalesce(json_agg(part), '[]') FROM (${sql}) part)`,
  );
  const rows = await selectJson<Rows>(database, `${NO_JIT}; SELECT json_build_object(${fields.join(",\n")})`);
  const [formatsAt, appliedAt, unfinishedAt] = [byPlace(rows.formats), byPlace(rows.applied), byPlace(rows.unfinished)];
  const taken = new Set(rows.taken?.map(({ key }) => key));
  return schemas.map((schema, place) => ({
    format: Math.max(0, ...formatsAt(place).map(({ format }) => format)),
    version: rows.versions?.find((it) => it.place === place)?.version,
    state: {
      applied: new Map(appliedAt(place).map((row) => [row.id, toApplied(row)])),
      unfinished: unfinishedAt(place).map(({ place: _, ...it }) => ({
        ...it,
        stoppedIn: it.stoppedIn && readLabel(it.stoppedIn),
      })),
      isBusy: taken.size > 0 && taken.has(lockKeyOf(schema)),
    },
  }));
}

function byPlace<Row>(rows: readonly Placed<Row>[]): (place: number) => Placed<Row>[] {
  const at = groupBy(rows, ({ place }) => String(place));
  return (place) => at(String(place));
}

function toApplied({ place: _, ...row }: Placed<AppliedRevision>): AppliedRevision {
  return {
    ...row,
    ...readChecksum(row.checksum),
    message: readLabel(row.message),
    appliedBy: readLabel(row.appliedBy),
  };
}
