import { DatabaseError, type AppliedRevision, type LogEntry, type RecordReader, type State } from "@revgraph/database";
import { selectJson, textRows } from "../connection/connection";
import { ServerError } from "../connection/server-error";
import type { Link } from "../session/link";
import { MigrationLock } from "../session/lock";
import type { OwnedSession } from "../session/owned-session";
import { literal } from "../sql/quote";
import { isTenantsRecord } from "../tenants/tenancy";
import { readLabel } from "./labels";
import { readChecksum, RECORD_ELSEWHERE, STATE_FORMAT, StateTables } from "./state-tables";
import { TypeormRecord } from "./typeorm-record";

const isoTime = (column: string): string => `to_char(${column} AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"')`;

/** Reads the record of one database. */
export class StateStore implements RecordReader {
  readonly tables: StateTables;
  readonly lock: MigrationLock;
  private isFound = false;

  constructor(
    private readonly link: Link,
    private readonly chosenSchema: string | undefined,
  ) {
    const schema = chosenSchema ?? link.server.schema;
    if (!schema)
      throw new DatabaseError(
        "settings",
        "no schema of the connection's search_path exists\nCreate one, or set stateSchema.",
      );
    this.tables = new StateTables(schema);
    this.lock = new MigrationLock(schema);
  }

  async state(): Promise<State> {
    const { revisions, steps } = this.tables;
    if (!(await this.exists())) return { applied: new Map(), unfinished: [], isBusy: false };
    const { applied, unfinished, isBusy } = await selectJson<Omit<State, "applied"> & { applied: AppliedRevision[] }>(
      this.link,
      `SELECT json_build_object(
        'applied', (SELECT coalesce(json_agg(r), '[]') FROM (SELECT id, message, checksum, split_part(digest, ' ', 1) AS digest,
          split_part(digest, ' ', 2) AS imports, ${isoTime("applied_at")} AS "appliedAt",
          applied_by AS "appliedBy" FROM ${revisions} ORDER BY applied_at, ctid) r),
        'unfinished', (SELECT coalesce(json_agg(s), '[]') FROM (SELECT revision, direction, count(*) FILTER (WHERE state = 'done') AS "stepsDone",
          max(summary) FILTER (WHERE state IN ('started', 'partial')) AS "stoppedIn" FROM ${steps} GROUP BY revision, direction) s),
        'isBusy', EXISTS (${this.lock.otherHolders}))`,
    );
    return {
      applied: new Map(
        applied.map((row) => [
          row.id,
          {
            ...row,
            ...readChecksum(row.checksum),
            message: readLabel(row.message),
            appliedBy: readLabel(row.appliedBy),
          },
        ]),
      ),
      unfinished: unfinished.map((it) => ({ ...it, stoppedIn: it.stoppedIn && readLabel(it.stoppedIn) })),
      isBusy,
    };
  }

  async log(limit?: number): Promise<LogEntry[]> {
    if (!(await this.exists())) return [];
    const entries = await selectJson<LogEntry[] | null>(
      this.link,
      `SELECT json_agg(entry) FROM (SELECT ${isoTime("at")} AS at, revision, message, action, duration_ms AS "durationMs", run_by AS by, error
        FROM ${this.tables.log} ORDER BY id DESC LIMIT ${limit ?? "ALL"}) entry`,
    );
    return (entries ?? []).reverse().map((it) => ({
      ...it,
      message: readLabel(it.message),
      by: readLabel(it.by),
      error: it.error && readLabel(it.error),
    }));
  }

  isTenants(): Promise<boolean> {
    return selectJson(this.link, `SELECT to_json(${isTenantsRecord(`(SELECT c.oid ${this.fromMeta})`)})`);
  }

  ranByTypeorm(table: string): Promise<Set<string>> {
    return new TypeormRecord(table).names(this.link);
  }

  /** The version changes whenever the record does, apart from the journal. Null if there are no state tables. */
  async version(): Promise<{ version: string | null; hasSteps: boolean }> {
    const sql = `SELECT coalesce(max(id), 0), EXISTS (TABLE ${this.tables.steps}) FROM ${this.tables.log}`;
    const [[version = null, hasSteps] = []] = (await this.exists()) ? await textRows(this.link, sql) : [];
    return { version, hasSteps: hasSteps === "t" };
  }

  /** In a commit of their own, so that the first revision's failure can be logged. */
  async create(session: OwnedSession): Promise<void> {
    const isTenant = this.link.tenancy !== undefined;
    await session.commit(this.tables.create(isTenant)).catch((error: unknown) => {
      if (!(error instanceof ServerError) || error.sqlState !== "42501") throw error;
      const remedy = isTenant
        ? "Give this user CREATE on the database, or have the tenant's schema made with this user as its owner."
        : "Set stateSchema to a schema in which this user may create tables.";
      throw new DatabaseError("database", `cannot create the state tables: ${error.message}\n${remedy}`);
    });
  }

  /** Taken for an empty record, one in another schema would have the whole history run again. */
  private async refuseRecordElsewhere(): Promise<void> {
    const [[other] = []] = await textRows(this.link, RECORD_ELSEWHERE);
    if (!other) return;
    throw new DatabaseError(
      "settings",
      `the default schema, ${this.tables.schema}, has no record of revisions, but the schema ${other} has one\n` +
        `If that is this history's, give --state-schema ${other}. To start a second record, give --state-schema ${this.tables.schema}.`,
    );
  }

  /** Not to_regclass, whose cache can be a moment behind the run that has just made the tables. */
  private get fromMeta(): string {
    return `FROM pg_class c WHERE relname = 'revgraph_meta' AND relnamespace = (SELECT oid FROM pg_namespace WHERE nspname = ${literal(this.tables.schema)})`;
  }

  private async exists(): Promise<boolean> {
    if (this.isFound) return true;
    const found = await textRows(this.link, `SELECT ${this.fromMeta}`);
    if (found.length === 0 && this.chosenSchema === undefined && !this.link.server.isPathChosen)
      await this.refuseRecordElsewhere();
    if (found.length === 0) return false;
    const format = Number((await textRows(this.link, `SELECT max(format) FROM ${this.tables.meta}`))[0]?.[0]);
    if (format <= STATE_FORMAT) return (this.isFound = true);
    throw new DatabaseError(
      "state-format",
      `the state tables have format ${format}, from a newer revgraph; this one reads format ${STATE_FORMAT}\nUpdate revgraph: npm install revgraph@latest`,
    );
  }
}
