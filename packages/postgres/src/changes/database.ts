import { ident, literal } from "../sql/quote";
import { callRoutine, type Routine, type Writers } from "../sql/statement";

/**
 * Creating is "if missing", so a downgrade cannot know whether its upgrade made the object. One that others still
 * use, or that an administrator installed, stays.
 */
const DROP_IF_UNUSED: Routine = {
  name: "drop_if_unused",
  parameters: ["object text"],
  body: `BEGIN
  EXECUTE 'DROP ' || object;
EXCEPTION WHEN dependent_objects_still_exist OR insufficient_privilege THEN
  RAISE WARNING '%, so it stays', SQLERRM;
END`,
};

export const databaseWriters: Writers<"createSchema" | "dropSchema" | "createExtension" | "dropExtension" | "execute"> =
  {
    createSchema: ({ name }) => [`CREATE SCHEMA IF NOT EXISTS ${ident(name)}`],
    dropSchema: ({ name }) => [
      callRoutine(DROP_IF_UNUSED, [literal(`SCHEMA IF EXISTS ${ident(name)}`)], `DROP SCHEMA ${ident(name)}`),
    ],
    createExtension: ({ name }) => [`CREATE EXTENSION IF NOT EXISTS ${ident(name)}`],
    dropExtension: ({ name }) => [
      callRoutine(DROP_IF_UNUSED, [literal(`EXTENSION IF EXISTS ${ident(name)}`)], `DROP EXTENSION ${ident(name)}`),
    ],
    execute: ({ sql }) => [sql],
  };
