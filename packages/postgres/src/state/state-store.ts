import { DatabaseError, isRefusal, type LogEntry, type RecordReader, type State } from "@revgraph/database";
import { selectJson, textRows } from "../connection/connection";
import { ServerError } from "../connection/server-error";
import type { Link } from "../session/link";
import { MigrationLock } from "../session/lock";
import type { OwnedSession } from "../session/owned-session";
import { literal } from "../sql/quote";
import { isTenantsRecord } from "../tenants/tenancy";
import { readLabel } from "./labels";
import { isoTime, metaTablesIn, NO_STATE, readStates, schemasWithRecord, type StoredState } from "./read-state";
import { RECORD_ELSEWHERE, STATE_FORMAT, StateTables } from "./state-tables";
import { TypeormRecord } from "./typeorm-record";

/** Reads the record of one database. */
export class StateStore implements RecordReader {
  readonly tables: StateTables;
  readonly lock: MigrationLock;
  private readonly schema: string;

  /** @param isFound the state tables are known to be there */
  constructor(
    private readonly link: Link,
    private readonly chosenSchema: string | undefined,
    private isFound = false,
  ) {
    const schema = chosenSchema ?? link.server.schema;
    if (!schema)
      throw new DatabaseError(
        "settings",
        "no schema of the connection's search_path exists\nCreate one, or set stateSchema.",
      );
    this.schema = schema;
    this.tables = new StateTables(schema);
    this.lock = new MigrationLock(schema);
  }

  async state(): Promise<State> {
    return (await this.read(false)).state;
  }

  /** The version changes whenever the record does, apart from the journal. It is null if there are no state tables. */
  async read(hasLock: boolean): Promise<{ state: State; version: string | null }> {
    if (!(await this.exists())) return { state: NO_STATE, version: null };
    const [stored] = await readStates(this.link, [this.schema], hasLock).catch(async (error: unknown) => {
      // A newer format may have other columns.
      if (isRefusal(error)) await this.requireKnownFormat();
      throw error;
    });
    const { state, format, version = null } = stored as StoredState;
    await this.requireKnownFormat(format);
    return { state, version };
  }

  async log(limit?: number): Promise<LogEntry[]> {
    if (!(await this.exists())) return [];
    await this.requireKnownFormat();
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

  isSchemaTaken(): Promise<boolean> {
    return selectJson(
      this.link,
      `SELECT to_json(NOT ${isTenantsRecord(`(SELECT meta.oid FROM ${metaTablesIn([this.schema])})`)}
        AND EXISTS (SELECT FROM pg_depend JOIN pg_namespace n ON (refclassid, refobjid) = (n.tableoid, n.oid)
          WHERE nspname = ${literal(this.schema)} AND classid <> 'pg_default_acl'::regclass))`,
    );
  }

  ranByTypeorm(table: string): Promise<Set<string>> {
    return new TypeormRecord(table).names(this.link);
  }

  /** Whether the record is as it was at that version, and no revision is under way. */
  async isStillAt(version: string): Promise<boolean> {
    const { log, steps } = this.tables;
    return selectJson(
      this.link,
      `SELECT to_json(coalesce(max(id), 0) = ${version} AND NOT EXISTS (TABLE ${steps})) FROM ${log}`,
    );
  }

  /** In a commit of their own, so that the first revision's failure can be logged. */
  async create(session: OwnedSession): Promise<void> {
    const isTenant = this.link.tenancy !== undefined;
    await session.commit(this.tables.create(isTenant)).catch((error: unknown) => {
      if (!(error instanceof ServerError) || error.sqlState !== "42501") throw error;
      const remedy = isTenant
        ? "This user needs CREATE on the tenant's schema, or on the database if that schema has yet to be made."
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

  private async exists(): Promise<boolean> {
    this.isFound ||= (await schemasWithRecord(this.link, [this.schema])).length > 0;
    if (!this.isFound && this.chosenSchema === undefined && !this.link.server.isPathChosen)
      await this.refuseRecordElsewhere();
    return this.isFound;
  }

  private async requireKnownFormat(read?: number): Promise<void> {
    const format = read ?? Number((await textRows(this.link, `SELECT max(format) FROM ${this.tables.meta}`))[0]?.[0]);
    if (format <= STATE_FORMAT) return;
    throw new DatabaseError(
      "state-format",
      `the state tables have format ${format}, from a newer revgraph; this one reads format ${STATE_FORMAT}\nUpdate revgraph: npm install revgraph@latest`,
    );
  }
}
