import type { Surroundings } from "@revgraph/database";
import { STAND_IN_ROLE } from "../changes/database";
import { textRows, type Queryable } from "../connection/connection";
import { FIRST_OID } from "../sql/catalog-snippets";
import { block, literal } from "../sql/quote";
import { when } from "./extras-sources";

const ATTRIBUTES = `concat(${[
  ...[
    "super SUPERUSER",
    "canlogin LOGIN",
    "createdb CREATEDB",
    "createrole CREATEROLE",
    "replication REPLICATION",
    "bypassrls BYPASSRLS",
  ]
    .map((it) => it.split(" "))
    .map(([field, word]) => when(`rol${field}`, `' ${word}'`)),
  when("NOT rolinherit", "' NOINHERIT'"),
  "' CONNECTION LIMIT ' || nullif(rolconnlimit, -1)",
  "' VALID UNTIL ' || quote_literal(rolvaliduntil)",
].join(", ")})`;

/** A label, a definition, and for a role its name. */
const FACTS = `WITH here AS (SELECT * FROM pg_database WHERE datname = current_database())
  SELECT 'role ' || quote_ident(rolname), ${ATTRIBUTES}, quote_ident(rolname) FROM pg_roles
    WHERE oid >= ${FIRST_OID} AND shobj_description(oid, 'pg_authid') IS DISTINCT FROM ${literal(STAND_IN_ROLE)}
  UNION ALL SELECT format('the membership of %s in %s', member::regrole, roleid::regrole), admin_option::text, NULL FROM pg_auth_members
  UNION ALL SELECT format('the setting %s of %s', split_part(setting, '=', 1), coalesce('role ' || nullif(setrole, 0)::regrole, 'the database')), setting, NULL
    FROM pg_db_role_setting, unnest(setconfig) setting WHERE setdatabase IN (0, (SELECT oid FROM here))
  UNION ALL SELECT 'the rights on the database', concat(datdba, datacl), NULL FROM here
  UNION ALL SELECT 'the comment on the database', concat(shobj_description(oid, 'pg_database')), NULL FROM here`;

export async function surroundings(database: Queryable): Promise<Surroundings> {
  const rows = (await textRows(database, FACTS)) as [string, string, string | null][];
  const creation = (role: string, attributes: string): string =>
    block([`IF to_regrole(${literal(role)}) IS NULL THEN CREATE ROLE ${role}${attributes}; END IF;`]);
  const [[own] = []] = await textRows(database, "SELECT current_user");
  return {
    role: own as string,
    facts: new Map(
      rows.map(([label, definition, role]) => [
        label,
        { definition, role: role === null ? undefined : { name: role, creation: creation(role, definition) } },
      ]),
    ),
  };
}
