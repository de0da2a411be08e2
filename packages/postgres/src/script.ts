import { hash } from "node:crypto";
import { splitStatements } from "@revgraph/schema-diff";
import { withLiterals } from "./sql/classify";
import { dollarQuoted, literal } from "./sql/quote";
import type { Routine, Statement } from "./sql/statement";
import { tryLockSql, unlockSql } from "./state/lock";
import { STATE_FORMAT, type StateTables } from "./state/state-tables";

/** The milliseconds since the transaction began. */
export const SCRIPT_DURATION = "(extract(epoch FROM clock_timestamp() - now()) * 1000)::bigint";

/** A script for psql. */
export class Script {
  private readonly lines: string[] = [];
  private readonly routines = new Set<Routine>();

  constructor(private readonly tables: StateTables) {}

  comment(text: string): void {
    this.lines.push(...text.split(/\r\n|[\r\n]/).map((line) => `-- ${line}`));
  }

  heading(text: string): void {
    this.lines.push("");
    this.comment(text);
  }

  add(statement: Statement | string): void {
    const { sql, params, call, shown = "" }: Statement = typeof statement === "string" ? { sql: statement } : statement;
    if (call) {
      this.routines.add(call.routine);
      this.comment(shown);
      this.lines.push(`SELECT pg_temp.revgraph_${call.routine.name}(${call.args.join(", ")});`);
    } else {
      for (const part of splitStatements(params?.length ? withLiterals(sql, params) : sql))
        this.lines.push(`${part.sql};`);
    }
  }

  /** @param start what has to be applied, no more and no less, and what to call that place */
  text(title: string, start: { applied: readonly string[]; name: string }): string {
    const { schema, meta, revisions, steps } = this.tables;
    const expected = hash("md5", start.applied.toSorted().join(" "));
    const guard = `BEGIN
  IF (SELECT max(format) FROM ${meta}) > ${STATE_FORMAT} THEN RAISE 'the state tables are from a newer revgraph'; END IF;
  IF EXISTS (SELECT FROM ${steps}) THEN RAISE 'a revision is unfinished' USING HINT = 'See revgraph current.'; END IF;
  IF (SELECT md5(coalesce(string_agg(id, ' ' ORDER BY id COLLATE "C"), '')) FROM ${revisions}) <> '${expected}' THEN
    RAISE 'this script starts from %, and the database is not there', ${literal(start.name)} USING HINT = 'See revgraph current, and write the script again.';
  END IF;
END`;
    const definitions = [...this.routines].map(
      ({ name, parameters, body }) =>
        `CREATE OR REPLACE FUNCTION pg_temp.revgraph_${name}(${parameters.join(", ")}) RETURNS void LANGUAGE plpgsql AS ${dollarQuoted(body)};`,
    );
    return [
      `-- ${title}`,
      "-- Run it with psql, on a direct connection: psql -f <this file> <url>",
      "\\set ON_ERROR_STOP on",
      "SET client_encoding = 'UTF8';",
      "",
      "-- Take the lock, and stop unless the database is where this script starts.",
      "BEGIN;",
      `DO ${dollarQuoted(`BEGIN\n  IF NOT ${tryLockSql(schema, "session")} THEN RAISE 'another revgraph run is under way'; END IF;\nEND`)};`,
      `${this.tables.create()};`,
      `DO ${dollarQuoted(guard)};`,
      "COMMIT;",
      ...(definitions.length > 0
        ? [
            "",
            "-- Steps whose SQL depends on what is in the database. These functions last for this session only.",
            ...definitions,
          ]
        : []),
      ...this.lines,
      "",
      `DO $$ BEGIN PERFORM ${unlockSql(schema)}; END $$;`,
      "",
    ].join("\n");
  }
}
