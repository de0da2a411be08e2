import type { ChangeOf, ObjectName } from "@revgraph/schema-diff";
import { putBack, setAside } from "../routines/dependents";
import { REBUILD_ENUM } from "../routines/rebuild-enum";
import { literal, nameLiteral, qualified, textArray, words } from "../sql/quote";
import { callRoutine, type Routine, type Statement, type Writers } from "../sql/statement";
import { DROP_IF_UNUSED } from "./database";
import { move } from "./table";

/** An enum that lacks one of the values is no stand-in, and the server then says that the name is taken. */
const CREATE_UNLESS_THERE: Routine = {
  name: "create_enum",
  parameters: ["name text", "labels text[]", "creation text"],
  body: `IF (labels <@ (SELECT array_agg(enumlabel::text) FROM pg_enum WHERE enumtypid = to_regtype(name))) IS NOT TRUE THEN
  EXECUTE creation;
END IF`,
};

export const enumWriters: Writers<
  "createEnum" | "dropEnum" | "renameEnum" | "renameEnumValue" | "addEnumValue" | "alterEnum"
> = {
  createEnum({ enum: name, values, mayBeShared }) {
    const sql = `CREATE TYPE ${qualified(name)} AS ENUM (${values.map(literal).join(", ")})`;
    const args = [nameLiteral(name), textArray(values), literal(sql)];
    return [mayBeShared ? { ...callRoutine(CREATE_UNLESS_THERE, args, sql), knownAs: sql } : sql];
  },
  dropEnum({ enum: name, mayBeShared }) {
    const object = `TYPE ${qualified(name)}`;
    const sql = `DROP ${object}`;
    return [mayBeShared ? { ...callRoutine(DROP_IF_UNUSED, [literal(object)], sql), knownAs: sql } : sql];
  },
  renameEnum: (change) => move("TYPE", change.enum, change.to),
  renameEnumValue: (change) => [
    `ALTER TYPE ${qualified(change.enum)} RENAME VALUE ${literal(change.from)} TO ${literal(change.to)}`,
  ],
  addEnumValue: ({ enum: name, value, before, after }) => [
    words(
      `ALTER TYPE ${qualified(name)} ADD VALUE ${literal(value)}`,
      before !== undefined ? `BEFORE ${literal(before)}` : after !== undefined && `AFTER ${literal(after)}`,
    ),
  ],
  alterEnum: ({ enum: name, values, map = {} }) =>
    rebuild(name, textArray(values), map, `the values ${values.map(literal).join(", ")}`),
};

/** Adds a value so that the same transaction can use it, at the price of rewriting the tables. */
export function addEnumValueByRebuilding({ enum: name, value, before, after }: ChangeOf<"addEnumValue">): Statement[] {
  const labels = `FROM pg_enum WHERE enumtypid = ${nameLiteral(name)}::regtype`;
  const neighbour = `(SELECT enumsortorder ${labels} AND enumlabel = ${literal(before ?? after)})`;
  const added = `SELECT ${literal(value)}, ${neighbour}, ${before === undefined ? 1 : -1}`;
  const values = `ARRAY(SELECT label FROM (SELECT enumlabel::text, enumsortorder, 0 ${labels} UNION ALL ${added}) v (label, place, side) ORDER BY place, side)`;
  return rebuild(name, values, {}, `the new value ${literal(value)}`);
}

function rebuild(name: ObjectName, values: string, map: object, what: string): Statement[] {
  const type = qualified(name);
  return [
    setAside("enum", `${nameLiteral(name)}::regtype`, type),
    callRoutine(
      REBUILD_ENUM,
      [nameLiteral(name), values, literal(JSON.stringify(map))],
      `rebuild the enum ${type} with ${what}`,
    ),
    putBack(type),
  ];
}
