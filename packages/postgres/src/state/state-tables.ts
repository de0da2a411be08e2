import { whoAmI } from "../connection/connect";
import { dollarQuoted, ident, literal, qualified } from "../sql/quote";

export const STATE_FORMAT = 1;
const TABLES = ["meta", "revisions", "log", "steps"] as const;

/** Another schema that has state tables. A search path that the connection itself sets is a choice, as for a tenant. */
export const RECORD_ELSEWHERE = `SELECT nspname FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
  WHERE relname = 'revgraph_meta' AND nspname <> current_schema() AND (SELECT source FROM pg_settings WHERE name = 'search_path') <> 'client'`;

export type Direction = "upgrade" | "downgrade";

/** `adopt` records a migration that TypeORM ran. */
export type Action = Direction | "stamp" | "unstamp" | "adopt" | "accept" | "settle";

export interface RecordedRevision {
  readonly id: string;
  readonly message: string;
  readonly checksum: string;
  /** Of the file's exact text. While it matches, the checksum need not be computed. */
  readonly digest: string;
}

export function isStateTable(name: string): boolean {
  return TABLES.some((table) => name === `revgraph_${table}`);
}

/** The SQL that writes the record. A live run and a script share it. */
export class StateTables {
  readonly meta: string;
  readonly revisions: string;
  readonly log: string;
  readonly steps: string;
  private readonly runBy: string;

  /** @param isScript whoever runs a script is known only to the server */
  constructor(
    readonly schema: string | undefined,
    isScript = false,
  ) {
    const name = (table: (typeof TABLES)[number]): string => qualified({ schema, name: `revgraph_${table}` });
    [this.meta, this.revisions, this.log, this.steps] = [name("meta"), name("revisions"), name("log"), name("steps")];
    this.runBy = isScript ? "session_user || ' (script)'" : `${literal(`${whoAmI()} as `)} || session_user`;
  }

  create(): string {
    // CREATE SCHEMA IF NOT EXISTS needs the right to create one even where it exists.
    const schema = this.schema === undefined ? undefined : ident(this.schema);
    return `DO ${dollarQuoted(`BEGIN
  IF to_regclass(${schema ? literal(this.meta) : "quote_ident(current_schema()) || '.revgraph_meta'"}) IS NOT NULL THEN RETURN; END IF;${
    schema
      ? `\n  IF to_regnamespace(${literal(schema)}) IS NULL THEN CREATE SCHEMA ${schema}; END IF;`
      : `\n  IF EXISTS (${RECORD_ELSEWHERE}) THEN RAISE 'the record is in another schema' USING HINT = 'Write the script with --state-schema.'; END IF;`
  }
  CREATE TABLE ${this.meta} (format integer PRIMARY KEY);
  INSERT INTO ${this.meta} VALUES (${STATE_FORMAT});
  CREATE TABLE ${this.revisions} (
    id text PRIMARY KEY, message text NOT NULL, checksum text NOT NULL, digest text NOT NULL,
    applied_at timestamptz NOT NULL DEFAULT clock_timestamp(), duration_ms bigint, applied_by text NOT NULL);
  CREATE TABLE ${this.log} (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY, at timestamptz NOT NULL DEFAULT clock_timestamp(),
    revision text NOT NULL, message text NOT NULL, action text NOT NULL, duration_ms bigint, run_by text NOT NULL, error text);
  CREATE TABLE ${this.steps} (
    revision text, step integer, direction text NOT NULL, summary text NOT NULL, fingerprint text,
    state text NOT NULL, data text, PRIMARY KEY (revision, step));
END`)}`;
  }

  add(revision: RecordedRevision, action: Action, duration: number | string | null = null): string {
    const values = [revision.id, storable(revision.message), revision.checksum, revision.digest]
      .map(literal)
      .join(", ");
    return (
      `INSERT INTO ${this.revisions} (id, message, checksum, digest, duration_ms, applied_by) VALUES (${values}, ${duration}, ${this.runBy});\n` +
      this.note(revision, action, duration)
    );
  }

  /** Parsing and planning `add` anew takes as long as a small revision does. */
  prepareUpgrade(): string {
    return `PREPARE revgraph_record (text, text, text, text, bigint) AS
      WITH added AS (INSERT INTO ${this.revisions} (id, message, checksum, digest, duration_ms, applied_by) VALUES ($1, $2, $3, $4, $5, ${this.runBy}))
      INSERT INTO ${this.log} (revision, message, action, duration_ms, run_by) VALUES ($1, $2, 'upgrade', $5, ${this.runBy})`;
  }

  preparedUpgrade({ id, message, checksum, digest }: RecordedRevision, duration: number): string {
    return `EXECUTE revgraph_record (${[id, storable(message), checksum, digest].map(literal).join(", ")}, ${duration})`;
  }

  remove(
    revision: Pick<RecordedRevision, "id" | "message">,
    action: Action,
    duration: number | string | null = null,
  ): string {
    return `DELETE FROM ${this.revisions} WHERE id = ${literal(revision.id)};\n${this.note(revision, action, duration)}`;
  }

  accept(revision: RecordedRevision): string {
    const { id, checksum, digest } = revision;
    return `UPDATE ${this.revisions} SET checksum = ${literal(checksum)}, digest = ${literal(digest)} WHERE id = ${literal(id)};\n${this.note(revision, "accept")}`;
  }

  note(
    { id, message }: Pick<RecordedRevision, "id" | "message">,
    action: Action,
    duration: number | string | null = null,
    error?: string,
  ): string {
    const values = [id, storable(message), action, error && storable(error)].map(literal).join(", ");
    return `INSERT INTO ${this.log} (revision, message, action, error, duration_ms, run_by) VALUES (${values}, ${duration}, ${this.runBy})`;
  }

  forgetSteps(id: string): string {
    return `DELETE FROM ${this.steps} WHERE revision = ${literal(id)}`;
  }
}

function storable(text: string): string {
  return text.replaceAll("\0", "\uFFFD");
}
