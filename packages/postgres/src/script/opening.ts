import { hash } from "node:crypto";
import type { ScriptPlan } from "@revgraph/database";
import { MigrationLock } from "../session/lock";
import * as settings from "../session/settings";
import { block, literal } from "../sql/quote";
import { perform } from "../sql/statement";
import { STATE_FORMAT, type StateTables } from "../state/state-tables";
import { TypeormRecord } from "../state/typeorm-record";
import { comment, define } from "./psql-script";

/** The variables that `resettableSession` defines. */
export const RESET = { variable: "reset" };
export const KNOWN_SETTINGS = { variable: "known_settings" };
export const AS_REVGRAPH = { variable: "as_revgraph" };
export const AS_BEFORE = { variable: "as_before" };

const LINE_LENGTH = 270;

/** Takes the lock, and stops unless the database is where the script starts. */
export function opening({ title, start, parts }: ScriptPlan, tables: StateTables): string[] {
  const { meta, revisions, steps } = tables;
  const elsewhere = `RAISE 'this script starts from %, and the database is not there', ${literal(start.name)} USING HINT = 'See revgraph current, and write the script again.';`;
  const isElsewhere =
    start.applied.length === 0
      ? `EXISTS (SELECT FROM ${revisions})`
      : `(SELECT md5(coalesce(string_agg(id, ' ' ORDER BY id COLLATE "C"), '')) FROM ${revisions}) <> '${hash("md5", start.applied.toSorted().join(" "))}'\n `;
  const checks = [
    `IF NOT ${new MigrationLock(tables.schema).take} THEN RAISE 'another revgraph run is under way'; END IF;`,
    tables.ifMissing(start.applied.length === 0 ? tables.creation : [elsewhere]),
    `IF (SELECT max(format) FROM ${meta}) > ${STATE_FORMAT} THEN RAISE 'the state tables are from a newer revgraph'; END IF;`,
    `IF EXISTS (SELECT FROM ${steps}) THEN RAISE 'a revision is unfinished' USING HINT = 'See revgraph current.'; END IF;`,
    `IF ${isElsewhere} THEN ${elsewhere} END IF;`,
  ];
  const imported = parts
    .filter(({ recording }) => recording)
    .flatMap(({ record }) => record.flatMap((it) => (it.action === "typeorm" && it.isApplied ? it : [])));
  const notYetRun = [...new Set(imported.map(({ table }) => table))].map(
    (table) => `${new TypeormRecord(table).refuseAnyOf(imported.map(({ name }) => name))};`,
  );
  return [
    ...comment(`${title}. Run it with psql, on a direct connection: psql -f <this file> <url>`),
    "\\set ON_ERROR_STOP on \\pset tuples_only on \\\\ SET client_encoding = 'UTF8'; SET standard_conforming_strings = on; SET statement_timeout = 0; BEGIN ISOLATION LEVEL READ COMMITTED;",
    [
      `${block(checks, "-- Take the lock, and stop unless the database is where this script starts.")};`,
      ...notYetRun,
    ].join("\n") + " COMMIT;",
  ];
}

/** For a script in which no code of the user's runs, so that the session is set up once. */
export function fixedSession({ limits }: ScriptPlan): string[] {
  return [
    `SELECT ${oneLine(settings.FIXED_SEARCH_PATH)} AS path \\gset revgraph_`,
    `RESET ALL; ${knownSettings(limits, ":'revgraph_path'")};`,
  ];
}

/** Defines the variables that give each revision the same session, whatever the last one did to it. */
export function resettableSession({ limits }: ScriptPlan, tables: StateTables): string[] {
  const lock = new MigrationLock(tables.schema);
  const home = { user: "%1$L", role: "%2$L", searchPath: "%3$L" };
  const homeValues = ":'revgraph_user', :'revgraph_role', :'revgraph_path'";
  const reset = `RESET ALL; ${settings.DISCARD_OBJECTS}; ${perform(settings.goHome(home, false), lock.releaseOthers)}`;
  const { before, after } = settings.asOurselves(home, lock.hold);
  return [
    "-- Each revision starts from the same session, and its record is written under the script's own role and lock.",
    `SELECT session_user AS user, current_setting('role') AS role, ${oneLine(settings.FIXED_SEARCH_PATH)} AS path \\gset revgraph_`,
    define(KNOWN_SETTINGS.variable, knownSettings(limits, home.searchPath), homeValues),
    `${define(RESET.variable, reset, homeValues)} \\set revgraph_reset :revgraph_reset :revgraph_known_settings`,
    define(AS_REVGRAPH.variable, before, homeValues),
    define(AS_BEFORE.variable, after),
  ];
}

function knownSettings(limits: ScriptPlan["limits"], searchPath: string): string {
  const sql = oneLine(settings.setUnsetSql(settings.knownSettings(limits, searchPath)));
  return wrapped(`${sql}; ${settings.STOP_WITH_CLIENT}`);
}

/** These two only lay out SQL of our own, which holds no text of the user's. */
function oneLine(sql: string): string {
  return sql.replaceAll(/\n */g, " ");
}

function wrapped(sql: string): string {
  const lines: string[] = [];
  for (const row of sql.split(/(?<=\),) /)) {
    const last = lines.at(-1);
    if (last !== undefined && last.length + row.length < LINE_LENGTH) lines[lines.length - 1] = `${last} ${row}`;
    else lines.push(row);
  }
  return lines.join("\n  ");
}
