import { selectJson, type Queryable } from "../connection/connection";
import { literal } from "../sql/quote";
import type { Direction, StateTables } from "./state-tables";

export interface Step {
  readonly step: number;
  readonly summary: string;
  /** Null once the user has said that the step counts whatever the file now says. */
  readonly fingerprint: string | null;
  /** `started`: its outcome is open. `partial`: a backfill, as far as `data` says. `failed`: the revision went on regardless. */
  readonly state: "started" | "partial" | "done" | "failed";
  readonly data: string | null;
}

/** How far a revision without a transaction has come. */
export class Journal {
  constructor(
    private readonly tables: StateTables,
    private readonly revision: string,
    private readonly direction: Direction,
  ) {}

  private get ofRevision(): string {
    return `revision = ${literal(this.revision)}`;
  }

  async read(database: Queryable): Promise<Step[]> {
    return (
      (await selectJson<Step[] | null>(
        database,
        `SELECT json_agg(s ORDER BY step) FROM ${this.tables.steps} s WHERE ${this.ofRevision}`,
      )) ?? []
    );
  }

  write(steps: readonly Step[]): string {
    const rows = steps.map(({ step, summary, fingerprint, state, data }) =>
      [step, ...[this.revision, this.direction, summary, fingerprint, state, data].map(literal)].join(", "),
    );
    return `INSERT INTO ${this.tables.steps} (step, revision, direction, summary, fingerprint, state, data) VALUES (${rows.join("), (")})
      ON CONFLICT (revision, step) DO UPDATE SET fingerprint = excluded.fingerprint, state = excluded.state, data = excluded.data`;
  }

  /** The step whose outcome was open did not happen. */
  withdraw(): string {
    return `DELETE FROM ${this.tables.steps} WHERE ${this.ofRevision} AND state = 'started'`;
  }

  /** The step whose outcome was open did happen, and the finished steps count as they are. */
  confirm(): string {
    return `UPDATE ${this.tables.steps} SET fingerprint = NULL, data = CASE state WHEN 'started' THEN NULL ELSE data END,
      state = CASE state WHEN 'started' THEN 'done' ELSE state END WHERE ${this.ofRevision}`;
  }
}
