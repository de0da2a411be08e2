import type { Contents } from "@revgraph/database";
import { selectJson, type Queryable } from "../connection/connection";
import { liftForce } from "../routines/row-security";
import { dollarQuoted, ident, literal, textArray } from "../sql/quote";
import { RELATIONS } from "./snapshot";

interface FilledTable {
  readonly label: string;
  readonly generated: string[];
  /** Its foreign keys to generated ids. `computed` are the other table's columns that a function or a key fills. */
  readonly pointers: { column: string; table: string; key: string; computed: string[] }[] | null;
}

const FILLED_TABLES = `WITH ${RELATIONS}, computed AS MATERIALIZED (
    SELECT attrelid, attnum, attname, attidentity <> '' OR atthasdef AND atttypid = 'uuid'::regtype AND attgenerated = '' AND calls OR EXISTS (
      SELECT FROM pg_depend JOIN pg_sequence ON seqrelid = refobjid WHERE classid = 'pg_attrdef'::regclass AND objid = def.oid) AS is_id
    FROM relations r JOIN pg_attribute ON attrelid = r.oid LEFT JOIN pg_attrdef def ON (adrelid, adnum) = (attrelid, attnum),
      LATERAL (SELECT NOT starts_with(adbin::text, '{CONST ') AS calls) tree
    WHERE attidentity <> '' OR calls OR EXISTS (SELECT FROM pg_constraint WHERE conrelid = attrelid AND contype = 'f' AND attnum = ANY (conkey)))
  SELECT json_agg(json_build_object('label', label, 'generated', ARRAY(SELECT attname FROM computed WHERE attrelid = r.oid AND is_id),
    'pointers', (SELECT json_agg(json_build_object('column', own.attname, 'table', confrelid::regclass::text, 'key', id.attname,
        'computed', ARRAY(SELECT attname FROM computed WHERE attrelid = confrelid)))
      FROM pg_constraint JOIN computed id ON (id.attrelid, ARRAY[id.attnum]) = (confrelid, confkey) AND id.is_id
      JOIN pg_attribute own ON (own.attrelid, own.attnum) = (conrelid, conkey[1]) WHERE conrelid = r.oid)))
  FROM relations r WHERE relkind = 'r' AND pg_relation_size(r.oid) > 0`;

/** A generated id only says in which order two rows came. So it is left out, and a key to it stands for the row that it means. */
export async function contents(database: Queryable): Promise<Contents> {
  const tables = await selectJson<FilledTable[] | null>(database, FILLED_TABLES);
  if (!tables) return new Map();
  const selects = tables.map(({ label, generated, pointers }) => {
    const meanings = (pointers ?? []).map(
      ({ column, table, key, computed }) =>
        ` || jsonb_build_object(${literal(column)}, (SELECT to_jsonb(revgraph_other) - ${textArray(computed)} FROM ${table} revgraph_other ` +
        `WHERE revgraph_other.${ident(key)} = revgraph_row.${ident(column)}))`,
    );
    return `SELECT ${literal(label)}, jsonb_agg((to_jsonb(revgraph_row) - ${textArray(generated)})${meanings.join("")}) FROM ONLY ${label} revgraph_row`;
  });
  // Only a scratch database is read whole, and the look is rolled back.
  const seeAll = `DO ${dollarQuoted(liftForce(`SELECT unnest(${textArray(tables.map(({ label }) => label))})::regclass`))}`;
  const [, ...results] = await database.send({ sql: [seeAll, ...selects].join(";\n") });
  return new Map(results.flatMap(({ rows: [[label, json]] }) => (json === null ? [] : [[label, JSON.parse(json)]])));
}
