import type { Direction, NamedRevision, RecordChange, RecordedRevision, Settlement } from "@revgraph/database";
import { whoAmI } from "../connection/connect";
import { block, ident, literal, qualified, textArray } from "../sql/quote";
import { isTenantsRecord } from "../tenants/tenancy";
import { storedLabel } from "./labels";
import { TypeormRecord } from "./typeorm-record";

export const STATE_FORMAT = 1;
const TABLES = ["meta", "revisions", "log", "steps"] as const;

/** Another schema that has state tables, and is not a tenant's. */
export const RECORD_ELSEWHERE = `SELECT nspname FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace WHERE relname = 'revgraph_meta' AND nspname <> current_schema() AND NOT ${isTenantsRecord("c.oid")}`;

/** A search path that the connection itself sets is a choice, as for a tenant, which gets a record of its own. */
export const IS_PATH_CHOSEN = "(SELECT source = 'client' FROM pg_settings WHERE name = 'search_path')";

export function isStateTable(name: string): boolean {
  return TABLES.some((table) => name === `revgraph_${table}`);
}

/** The imports' checksum follows a space. To a release that knows nothing of it, that only means comparing the checksum. */
function storedDigest({ digest, imports }: RecordedRevision): string {
  return literal(`${digest} ${imports}`.trim());
}

/** A squash's checksum follows its id and a slash. A release that knows nothing of that takes it for another language's, and compares nothing. */
function storedChecksum({ id, checksum, originals }: RecordedRevision): string {
  return literal(originals ? `${id}/${checksum}` : checksum);
}

export function readChecksum(stored: string): { checksum: string; squash?: string } {
  const [, squash, checksum = stored] = /^(\w+)\/(.*)$/.exec(stored) ?? [];
  return { checksum, squash };
}

/** The SQL that writes the record. A live run and a script share it. */
export class StateTables {
  readonly meta: string;
  readonly revisions: string;
  readonly log: string;
  readonly steps: string;

  /** @param isScript whoever runs a script is known only to the server */
  constructor(
    readonly schema: string | undefined,
    private readonly isScript = false,
  ) {
    const name = (table: (typeof TABLES)[number]): string => qualified({ schema, name: `revgraph_${table}` });
    [this.meta, this.revisions, this.log, this.steps] = [name("meta"), name("revisions"), name("log"), name("steps")];
  }

  /** @param isTenant marks the record, so that no other history takes it for its own, gone astray */
  create(isTenant: boolean): string {
    const mark = isTenant ? [`ALTER TABLE ${this.meta} ADD tenant boolean DEFAULT true;`] : [];
    return block([this.ifMissing([...this.creation, ...mark])]);
  }

  /** PL/pgSQL that runs the statements if there are no state tables. */
  ifMissing(statements: readonly string[]): string {
    const meta = this.schema === undefined ? "quote_ident(current_schema()) || '.revgraph_meta'" : literal(this.meta);
    const notElsewhere = `IF EXISTS (${RECORD_ELSEWHERE}) AND NOT ${IS_PATH_CHOSEN} THEN RAISE 'the record is in another schema' USING HINT = 'Write the script with --state-schema.'; END IF;`;
    const all = this.schema === undefined ? [notElsewhere, ...statements] : statements;
    return `IF to_regclass(${meta}) IS NULL THEN\n    ${all.join("\n    ")} END IF;`;
  }

  /** PL/pgSQL that makes the state tables. */
  get creation(): string[] {
    // CREATE SCHEMA IF NOT EXISTS needs the right to create one even where it exists.
    const schema = this.schema === undefined ? undefined : ident(this.schema);
    return [
      ...(schema ? [`IF to_regnamespace(${literal(schema)}) IS NULL THEN CREATE SCHEMA ${schema}; END IF;`] : []),
      `CREATE TABLE ${this.meta} (format integer PRIMARY KEY); INSERT INTO ${this.meta} VALUES (${STATE_FORMAT});`,
      `CREATE TABLE ${this.revisions} (id text PRIMARY KEY, message text NOT NULL, checksum text NOT NULL, digest text NOT NULL, applied_at timestamptz NOT NULL DEFAULT clock_timestamp(), duration_ms bigint, applied_by text NOT NULL);`,
      `CREATE TABLE ${this.log} (id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY, at timestamptz NOT NULL DEFAULT clock_timestamp(), revision text NOT NULL, message text NOT NULL, action text NOT NULL, duration_ms bigint, run_by text NOT NULL, error text);`,
      `CREATE TABLE ${this.steps} (revision text, step integer, direction text NOT NULL, summary text NOT NULL, fingerprint text, state text NOT NULL, data text, PRIMARY KEY (revision, step));`,
    ];
  }

  /**
   * In a live run, each entry of the log gives back its id.
   * @param duration of the revision's code, in milliseconds or as SQL
   */
  write(change: RecordChange, duration?: number | string): string {
    const took = change.action === "upgrade" || change.action === "downgrade" ? (duration ?? null) : null;
    switch (change.action) {
      case "upgrade":
      case "stamp":
      case "adopt": {
        const { revision } = change;
        const names = ({ id, message }: NamedRevision): string => `${literal(id)}, ${storedLabel(message)}`;
        const values = [storedChecksum(revision), storedDigest(revision), String(took), this.runBy].join(", ");
        const rows = revision.originals
          ? `SELECT *, ${values} FROM (VALUES\n  (${revision.originals.map(names).join("),\n  (")})) originals`
          : `VALUES (${names(revision)}, ${values})`;
        return `INSERT INTO ${this.revisions} (id, message, checksum, digest, duration_ms, applied_by) ${rows};
${this.entry(change.revision, change.action, took)}`;
      }
      case "downgrade":
      case "unstamp": {
        const { id, originals } = change.revision;
        const which = originals ? `ANY (${textArray(originals.map((it) => it.id))})` : literal(id);
        const removed = originals ? `(SELECT ${literal(id)} FROM removed LIMIT 1)` : "(TABLE removed)";
        // The log takes no entry without a revision, so this fails if another run has already removed the row.
        return `WITH removed AS (DELETE FROM ${this.revisions} WHERE id = ${which} RETURNING id)
${this.entry(change.revision, change.action, took, "NULL", removed)}`;
      }
      case "accept": {
        const { id, originals } = change.revision;
        const which = originals ? `starts_with(checksum, ${literal(`${id}/`)})` : `id = ${literal(id)}`;
        return `UPDATE ${this.revisions} SET checksum = ${storedChecksum(change.revision)}, digest = ${storedDigest(change.revision)} WHERE ${which};
${this.entry(change.revision, "accept")}`;
      }
      case "settle":
        return `${this.settlement(change.id, change.how)};\n${this.entry({ id: change.id, message: `--${change.how}` }, "settle")}`;
      case "forgetSteps":
        return this.settlement(change.id, "forget");
      case "typeorm":
        return new TypeormRecord(change.table).write(change.name, change.isApplied);
    }
  }

  failure(revision: NamedRevision, direction: Direction, duration: number, error: string): string {
    return this.entry(revision, direction, duration, storedLabel(error));
  }

  settlement(id: string, how: Settlement): string {
    const where = `WHERE revision = ${literal(id)}`;
    if (how !== "done") return `DELETE FROM ${this.steps} ${where}${how === "redo" ? " AND state = 'started'" : ""}`;
    return `UPDATE ${this.steps} SET fingerprint = NULL, data = CASE state WHEN 'started' THEN NULL ELSE data END,
      state = CASE state WHEN 'started' THEN 'done' ELSE state END ${where}`;
  }

  /** Every change to the record is logged. A failure changes nothing, and is logged without the lock. */
  isUnchangedSince(version: string): string {
    // With both ends of the range the planner takes the index, also before the table has statistics.
    return `NOT EXISTS (SELECT FROM ${this.log} WHERE id > ${version} AND id < 9e18::bigint AND error IS NULL)`;
  }

  private get runBy(): string {
    return this.isScript ? "session_user || ' (script)'" : `${storedLabel(`${whoAmI()} as `)} || session_user`;
  }

  private entry(
    revision: NamedRevision,
    action: string,
    duration: number | string | null = null,
    error = "NULL",
    id = literal(revision.id),
  ): string {
    const values = [id, storedLabel(revision.message), literal(action), error, String(duration), this.runBy];
    return `INSERT INTO ${this.log} (revision, message, action, error, duration_ms, run_by) VALUES (${values.join(", ")})${this.isScript ? "" : " RETURNING id"}`;
  }
}
