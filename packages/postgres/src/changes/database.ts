import { ident, literal } from "../sql/quote";
import { callRoutine, type Routine, type Statement, type Writers } from "../sql/statement";

/** The server's own IF NOT EXISTS asks for the right to create a schema even where it exists. */
const CREATE_SCHEMA: Routine = {
  name: "create_schema",
  parameters: ["name text"],
  body: "IF to_regnamespace(name) IS NULL THEN EXECUTE 'CREATE SCHEMA ' || name; END IF",
};

/**
 * Creating is "if missing", so a downgrade cannot know whether its upgrade made the object. One that others still
 * use, or that an administrator made, stays.
 */
export const DROP_IF_UNUSED: Routine = {
  name: "drop_if_unused",
  parameters: ["object text"],
  body: `BEGIN
  EXECUTE 'DROP ' || object;
EXCEPTION WHEN dependent_objects_still_exist OR insufficient_privilege THEN
  RAISE WARNING '%, so it stays', SQLERRM;
END`,
};

const DROP_SCHEMA: Routine = {
  ...DROP_IF_UNUSED,
  name: "drop_schema",
  body: `IF has_database_privilege(current_database(), 'CREATE') THEN
  ${DROP_IF_UNUSED.body};
ELSE
  RAISE WARNING 'DROP % is left out, since % could not make the schema again', object, current_user;
END IF`,
};

/** The revision was written from one database, and another may lack a role or a tablespace, or the right to give an object away. A changed index may not suit an option. */
const RESTORE: Routine = {
  name: "restore",
  parameters: ["statements text"],
  body: `BEGIN
  EXECUTE statements;
EXCEPTION WHEN undefined_object OR wrong_object_type OR feature_not_supported OR invalid_parameter_value OR insufficient_privilege
  OR invalid_schema_name OR duplicate_object THEN
  RAISE WARNING '%, so this is left out: %', SQLERRM, statements;
END`,
};

/** The comment on a role that a scratch database has made for a policy, by which it is told from those that revisions make. */
export const STAND_IN_ROLE = "made by revgraph";

const CREATE_ROLE: Routine = {
  name: "create_role",
  parameters: ["name text"],
  body: `IF to_regrole(name) IS NULL THEN EXECUTE format('CREATE ROLE %1$s; COMMENT ON ROLE %1$s IS %2$L', name, '${STAND_IN_ROLE}'); END IF`,
};

export const createRole = (name: string): Statement =>
  callRoutine(CREATE_ROLE, [literal(ident(name))], `CREATE ROLE ${ident(name)}`);

export const databaseWriters: Writers<
  "createSchema" | "dropSchema" | "createExtension" | "dropExtension" | "execute" | "restore"
> = {
  createSchema({ name }) {
    const sql = `CREATE SCHEMA IF NOT EXISTS ${ident(name)}`;
    return [{ ...callRoutine(CREATE_SCHEMA, [literal(ident(name))], sql), knownAs: sql }];
  },
  dropSchema: ({ name }) => [
    callRoutine(DROP_SCHEMA, [literal(`SCHEMA IF EXISTS ${ident(name)}`)], `DROP SCHEMA ${ident(name)}`),
  ],
  createExtension: ({ name }) => [`CREATE EXTENSION IF NOT EXISTS ${ident(name)}`],
  dropExtension: ({ name }) => [
    callRoutine(DROP_IF_UNUSED, [literal(`EXTENSION IF EXISTS ${ident(name)}`)], `DROP EXTENSION ${ident(name)}`),
  ],
  execute: ({ sql }) => [sql],
  restore: ({ sql }) => [callRoutine(RESTORE, [literal(sql)], sql)],
};
