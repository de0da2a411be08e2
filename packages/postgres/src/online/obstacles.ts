import { DatabaseError } from "@revgraph/database";
import {
  isRoutine,
  isType,
  isView,
  showName,
  tokenize,
  type Change,
  type ChangeOf,
  type ObjectRef,
} from "@revgraph/schema-diff";
import { oidOf } from "../objects/reference";
import { hidesRows, keyEnds } from "../routines/row-security";
import { literal, textArray } from "../sql/quote";
import { REFRESHES_CONCURRENTLY } from "./forms";
import { leavesOf, regclass } from "./names";
import { lookAtNewColumn } from "./new-column";
import { remakesIndex } from "./remade-index";
import { attnumOf, keysAt, lookAtRetype, retypes, type AlterColumn } from "./shadow-facts";
import type { Ask } from "./stage";

/** Why a change has to block. */
export interface Obstacle {
  readonly reason: string;
  /** The object that stands in the way, which an earlier step may remove. */
  readonly name?: string | null;
}

const CHECKED_TYPE: Obstacle = {
  reason: "the server rewrites a table to add a column of a domain that has a constraint",
};

export function refusal({ reason }: Obstacle): DatabaseError {
  return new DatabaseError(
    "unsupported",
    `it has no online form, since ${reason}\nIf it may block the application, give the call the option mayBlock: true.`,
  );
}

/** The obstacle that the change shows by itself. */
export function evidentObstacle(change: Change): Obstacle | undefined {
  const reason = evidentReason(change);
  return reason === undefined ? undefined : { reason };
}

function evidentReason(change: Change): string | undefined {
  const generated = "the server rewrites the table for a generated column";
  const rebuilt = "nobody can read a materialized view while it is made anew";
  switch (change.kind) {
    case "addColumn":
      return change.column.generated === undefined ? undefined : generated;
    case "alterColumn":
      if (change.patch.translate) return "a key is translated under a lock on both tables";
      return typeof change.patch.generated === "string" ? generated : undefined;
    case "addConstraint":
      return change.constraint.kind === "exclusion"
        ? "the server builds an exclusion constraint only under a lock"
        : undefined;
    case "alterEnum":
      return "it rewrites each table that has a column of the enum";
    case "attachPartition":
      return `the server scans ${showName(change.partition)} under a lock`;
    case "reindexCallers":
      return "the indexes give wrong answers until they are rebuilt, which has to be under a lock";
    case "createView":
      return change.temporarily && change.view.materialized ? rebuilt : undefined;
    case "createObject":
    case "replaceObject": {
      const { ref } = change.object;
      if (change.kind === "createObject" && !change.succeeds) return undefined;
      if (isType(ref)) return "the server checks or converts each stored value under a lock";
      return ref.kind === "materialized view" ? rebuilt : undefined;
    }
    default:
      return undefined;
  }
}

/** All that stands in the way of a change, in the database as it is. */
export async function obstaclesTo(change: Change, ask: Ask): Promise<Obstacle[]> {
  const evident = evidentObstacle(change);
  if (evident) return [evident];
  if ("object" in change && change.object.on && remakesIndex(change))
    return select(
      ask,
      `SELECT 'the index of a partitioned table is made anew under a lock', NULL FROM pg_class WHERE oid = ${regclass(change.object.on)} AND relkind = 'p'`,
    );
  switch (change.kind) {
    case "addColumn": {
      const facts = await lookAtNewColumn(change, ask);
      if (!facts) return [];
      return facts.isTypeChecked ? [CHECKED_TYPE] : select(ask, ...toFilling(regclass(change.table)));
    }
    case "alterColumn": {
      const shadow = retypes(change) ? await lookAtRetype(change, ask) : null;
      return shadow?.isTypeChecked ? [CHECKED_TYPE] : obstaclesToColumn(change, shadow !== null, ask);
    }
    case "addConstraint":
      return change.constraint.kind === "foreignKey" && !change.constraint.notValid
        ? select(ask, forcedOn(`VALUES (${regclass(change.table)}), (${regclass(change.constraint.references.table)})`))
        : [];
    case "validateConstraint":
      return select(
        ask,
        forcedOn(
          keyEnds(`conrelid = ${regclass(change.table)} AND conname = ${literal(change.name)} AND NOT convalidated`),
        ),
      );
    case "createPartition":
      return select(
        ask,
        `SELECT format('the server scans the default partition %s under a lock', c.oid::regclass), relname
        FROM pg_partitioned_table JOIN pg_class c ON c.oid = partdefid WHERE partrelid = ${regclass(change.table)}`,
      );
    case "refreshView":
      return select(
        ask,
        `SELECT 'without a unique index on its columns, nobody can read a materialized view while it is refreshed', relname
        FROM pg_class c WHERE oid = ${regclass(change.view)} AND relkind = 'm' AND relispopulated AND NOT ${REFRESHES_CONCURRENTLY}`,
      );
    case "createView":
      return change.temporarily ? toRemaking({ kind: "view", ...change.view.name }, ask) : [];
    case "createObject":
      return change.succeeds ? toRemaking(change.succeeds, ask) : [];
    case "replaceObject":
      return change.orRebuild ? toRemaking(change.object.ref, ask) : [];
    default:
      return [];
  }
}

export function obstaclesToColumn(change: AlterColumn, isCopied: boolean, ask: Ask): Promise<Obstacle[]> {
  const [table, column] = [regclass(change.table), literal(change.column)];
  const attnum = attnumOf(table, column);
  const unindexed = `SELECT 'the highest value is looked for under a lock, and no index starts with the column', NULL FROM pg_attribute
    WHERE attrelid = ${table} AND attname = ${column} AND attidentity = '' AND NOT EXISTS (SELECT FROM pg_index JOIN pg_class c ON c.oid = indexrelid
      JOIN pg_am am ON am.oid = relam WHERE indrelid = attrelid AND indkey[0] = attnum AND indisvalid AND indpred IS NULL AND amname = 'btree')`;
  return select(
    ask,
    ...(change.patch.numbering == null ? [] : [unindexed]),
    ...(retypes(change) ? [materializedOver(`('pg_class'::regclass, ${table}, ${attnum})`)] : []),
    ...(isCopied ? [...toFilling(table), ...toShadow(change)] : []),
  );
}

async function select(ask: Ask, ...queries: string[]): Promise<Obstacle[]> {
  if (queries.length === 0) return [];
  const all = queries.map((query) => `SELECT reason::text, name::text FROM (${query}) it (reason, name)`);
  return ask(`SELECT coalesce(json_agg(obstacles), '[]') FROM (${all.join(" UNION ALL ")}) obstacles`);
}

function forcedOn(tables: string): string {
  return `SELECT format('row-level security is forced on %s, and is lifted under a lock to validate a foreign key', c.oid::regclass), NULL FROM pg_class c
    WHERE c.oid IN (${tables}) AND pg_has_role(relowner, 'USAGE') AND ${hidesRows("c.oid")}`;
}

/** @param object a row of the catalog's oid, the object's, and its column or 0 */
function materializedOver(object: string): string {
  const readers =
    "pg_depend JOIN pg_rewrite rule ON (classid, objid) = (rule.tableoid, rule.oid) AND rulename = '_RETURN' AND ev_class <> refobjid";
  return `WITH RECURSIVE readers (id) AS (SELECT ev_class FROM ${readers} WHERE (refclassid, refobjid, refobjsubid) = ${object}
    UNION SELECT ev_class FROM readers, ${readers} WHERE (refclassid, refobjid) = ('pg_class'::regclass, id))
    SELECT format('the materialized view %s would be filled again under the lock', c.oid::regclass), relname FROM readers JOIN pg_class c ON c.oid = id WHERE relkind = 'm' AND relispopulated`;
}

function toRemaking(ref: ObjectRef, ask: Ask): Promise<Obstacle[]> {
  if (isView(ref)) return select(ask, materializedOver(`('pg_class'::regclass, ${oidOf(ref)}, refobjsubid)`));
  if (!isRoutine(ref)) return Promise.resolve([]);
  const built = `SELECT format('%s would be built again under a lock', pg_describe_object(classid, objid, objsubid)), coalesce(relname, conname) FROM pg_depend
    LEFT JOIN pg_class c ON (classid, objid) = (c.tableoid, c.oid) LEFT JOIN pg_constraint k ON (classid, objid) = (k.tableoid, k.oid)
    WHERE (refclassid, refobjid) = ('pg_proc'::regclass, ${oidOf(ref)}) AND (c.oid IS NOT NULL OR k.oid IS NOT NULL OR EXISTS (SELECT FROM pg_attrdef d
      JOIN pg_attribute ON (attrelid, attnum) = (adrelid, adnum) WHERE (classid, objid) = (d.tableoid, d.oid) AND attgenerated <> ''))`;
  return select(ask, built, materializedOver(`('pg_proc'::regclass, ${oidOf(ref)}, 0)`));
}

function toFilling(table: string): string[] {
  return [
    `SELECT format('%s inherits from the table, and would lack the trigger that fills the column', c.oid::regclass), relname
      FROM pg_inherits JOIN pg_class c ON c.oid = inhrelid WHERE inhparent = ${table} AND (NOT relispartition OR relkind = 'f')`,
    `SELECT format('filling a column would hold the old rows to %I, which is NOT VALID', conname), conname
      FROM pg_constraint WHERE conrelid IN (${leavesOf(table)}) AND contype IN ('c', 'n') AND NOT convalidated`,
    `SELECT format('the rows of the table are stored in %s.%I too', attrelid::regclass, attname), attname FROM pg_attribute JOIN pg_class c ON c.oid = attrelid
      WHERE relkind NOT IN ('v', 'i') AND atttypid IN (SELECT unnest(ARRAY[t.oid, typarray]) FROM pg_type t WHERE typrelid = ${table})`,
  ];
}

function toShadow({ table: name, column: columnName, patch }: ChangeOf<"alterColumn">): string[] {
  const [table, column] = [regclass(name), literal(columnName)];
  const attnum = attnumOf(table, column);
  const onColumn = `(refclassid, refobjid, refobjsubid) = ('pg_class'::regclass, ${table}, ${attnum})`;
  const mentioned = textArray(tokenize(patch.using ?? "").map(({ value }) => value));
  return [
    `SELECT 'a column of a partitioned or inherited table cannot be swapped', NULL FROM pg_class c
      WHERE oid = ${table} AND (relkind = 'p' OR ${attnum} IN (SELECT attnum FROM pg_attribute WHERE attrelid = c.oid AND attinhcount > 0))`,
    `SELECT format('the function %s returns rows of the table, whose columns would come in another order', p.oid::regprocedure), proname
      FROM pg_proc p JOIN pg_type t ON prorettype = t.oid WHERE typrelid = ${table}`,
    `SELECT format('%s uses the sequence of the identity, which would be made anew', pg_describe_object(user_.classid, user_.objid, 0)), NULL
      FROM (SELECT objid FROM pg_depend WHERE ${onColumn} AND classid = 'pg_class'::regclass AND deptype = 'i') own
      JOIN pg_depend user_ ON (user_.refclassid, user_.refobjid, user_.deptype) = ('pg_class'::regclass, own.objid, 'n')`,
    // A trigger does not see the values of generated columns.
    `SELECT format('the generated column %I would be computed again under the lock', attname), attname FROM pg_attribute JOIN pg_attrdef d ON (adrelid, adnum) = (attrelid, attnum)
      WHERE attrelid = ${table} AND attgenerated <> '' AND (attname = ${column} OR attname = ANY (${mentioned}) OR EXISTS (SELECT FROM pg_depend
        WHERE ${onColumn} AND (classid, objid, objsubid) IN ((d.tableoid, d.oid, 0), ('pg_class'::regclass, attrelid, attnum))))`,
    `SELECT format(CASE contype WHEN 'x' THEN 'the server builds the exclusion constraint %I only under a lock' ELSE 'a copy of %I could not be deferred while it is built' END, conname), conname
      FROM pg_constraint k WHERE conrelid = ${table} AND (contype = 'x' OR contype IN ('p', 'u') AND (condeferrable OR to_jsonb(k) ->> 'conperiod' = 'true'))
      AND EXISTS (SELECT FROM pg_depend WHERE ${onColumn} AND (classid, objid) IN ((k.tableoid, k.oid), ('pg_class'::regclass, conindid)))`,
    `SELECT format('the trigger %I would fire after the one that copies the column', tgname), tgname FROM pg_trigger
      WHERE tgrelid = ${table} AND tgtype & 3 = 3 AND tgname::text COLLATE "C" > '~revgraph' AND NOT starts_with(tgname, '~revgraph_')`,
    `SELECT format('the foreign key %I of a partitioned table can be added again without a scan only from PostgreSQL 18 on', conname), conname
      FROM pg_constraint JOIN pg_class c ON c.oid = conrelid WHERE ${keysAt(table, column)} AND relkind = 'p' AND current_setting('server_version_num')::int < 180000`,
    `SELECT format('the old values would be gone before the foreign key %I is known to hold for the new ones', conname), conname
      FROM pg_constraint WHERE ${keysAt(table, column)} AND ${(patch.using ?? patch.timeZone) !== undefined}`,
    `SELECT reason, conname FROM pg_constraint k, LATERAL (${forcedOn("VALUES (k.conrelid), (k.confrelid)")}) it (reason) WHERE ${keysAt(table, column)} AND convalidated`,
  ];
}
