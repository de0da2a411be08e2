import type { ObjectName } from "@revgraph/schema-diff";
import { dollarQuoted, ident, literal, qualified, textArray } from "../sql/quote";
import { callRoutine, type Routine, type Statement } from "../sql/statement";
import { IS_FILLING, requireFitting, triggerFor, underSettings, type Fill } from "./fill";
import { locksOn } from "./locks";
import { leavesOf, regclass } from "./names";
import type { Stage } from "./stage";

/** A column that is filled under a name of its own, while a trigger sees to the rows that the application writes. */
export interface HelperColumn extends Fill {
  /** With its collation. */
  readonly type: string;
  /** A value is given once, as a default is, and does not follow the row. */
  readonly isGivenOnce?: boolean;
  /** A condition that holds for each row once the column is filled, and what to say if it does not. */
  readonly proof?: { readonly condition: string; readonly ifViolated: string };
  /** Statements for the transaction that adds the column. */
  readonly alongside?: readonly Statement[];
  /** What the value needs. */
  readonly setUp?: readonly string[];
}

/** The trigger runs in the application's sessions, which may have other values of these. */
const MEANINGFUL = [
  "search_path",
  "TimeZone",
  "DateStyle",
  "IntervalStyle",
  "extra_float_digits",
  "bytea_output",
  "lc_monetary",
  "standard_conforming_strings",
  "array_nulls",
  "xmloption",
];

/** SQL for `Fill.settings`. */
export const SETTINGS_JSON = `(SELECT json_object_agg(name, current_setting(name)) FROM unnest(${textArray(MEANINGFUL)}) name)`;

/** DEFAULT NULL, or the rows would get the default of a domain. */
export function addBare(table: ObjectName, column: string, type: string): string {
  return `ALTER TABLE ${qualified(table)} ADD COLUMN ${ident(column)} ${type} DEFAULT NULL`;
}

const functionOf = ({ table, column }: HelperColumn): string =>
  `${qualified({ schema: table.schema, name: column })}()`;

/** With the owner's rights, since the application's role need have none on what the value calls. */
function createFunction(helper: HelperColumn): string {
  const { table, column, value, fit, settings, isGivenOnce, shown } = helper;
  const ofRow = (sql: string): string => `(SELECT (${sql}) FROM (SELECT NEW.*) ${ident(table.name)})`;
  const misfit = literal(`${shown} is being changed to ${fit?.type}, which this value does not fit unchanged`);
  const body = [
    "#variable_conflict use_column",
    "BEGIN",
    ...(fit ? [`IF ${ofRow(fit.changed)} THEN RAISE data_exception USING MESSAGE = ${misfit}; END IF;`] : []),
    ...(isGivenOnce ? [`IF num_nulls(NEW.${ident(column)}) = 0 THEN RETURN NEW; END IF;`] : []),
    `NEW.${ident(column)} := ${ofRow(value)};`,
    "RETURN NEW;",
    "END",
  ];
  const kept = Object.keys(settings).map((name) => `SET ${ident(name)} FROM CURRENT`);
  return `CREATE FUNCTION ${functionOf(helper)} RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER ${kept.join(" ")} AS ${dollarQuoted(body.join("\n"))}`;
}

function warnOfSubscribers({ table, column, shown }: HelperColumn): string {
  const message = `${shown} is filled through the column ${column}, and its table is published. A logical subscriber stops until it has that column too.`;
  const published = `SELECT FROM pg_publication_tables WHERE (schemaname, tablename) = (${literal(table.schema)}, ${literal(table.name)})`;
  return `DO ${dollarQuoted(`BEGIN IF EXISTS (${published}) THEN RAISE WARNING '%', ${literal(message)}; END IF; END`)}`;
}

export function fillingStages(helper: HelperColumn): Stage[] {
  const { table, column, type, proof, fit, shown, settings, setUp = [] } = helper;
  const [alter, trigger] = [`ALTER TABLE ${qualified(table)}`, ident(triggerFor(column))];
  // A temporary table of the application's must not stand in for one that the value reads.
  const pinned = underSettings({ ...settings, search_path: `${settings.search_path || '""'}, pg_temp` });
  const stages: (Stage | undefined)[] = [
    // The batches look again. This spares the table a copy that is bound to fail.
    fit && {
      id: "fit",
      kind: "scan",
      task: `checking the values of ${shown}`,
      statements: [pinned, requireFitting(table, fit, qualified(table))],
    },
    {
      id: "add",
      kind: "brief",
      locks: locksOn(table),
      prepare: [
        pinned,
        warnOfSubscribers(helper),
        ...setUp,
        { sql: createFunction(helper), shown: `make the function that fills ${shown}` },
        `REVOKE ALL ON FUNCTION ${functionOf(helper)} FROM PUBLIC`,
      ],
      statements: [
        addBare(table, column, type),
        ...(helper.alongside ?? []),
        // Triggers fire in the order of their names, and this one has to see what the user's have made of the row.
        `CREATE TRIGGER ${trigger} BEFORE INSERT OR UPDATE ON ${qualified(table)} FOR EACH ROW
          WHEN (pg_catalog.current_setting('${IS_FILLING}', true) IS DISTINCT FROM 'on') EXECUTE FUNCTION ${functionOf(helper)}`,
        `${alter} ENABLE ALWAYS TRIGGER ${trigger}`,
        proof && `${alter} ADD CONSTRAINT ${ident(column)} CHECK (${proof.condition}) NOT VALID`,
      ],
    },
    { id: "fill", kind: "fill", fill: helper },
    proof && {
      id: "prove",
      kind: "scan",
      task: `checking ${shown}`,
      statements: [`${alter} VALIDATE CONSTRAINT ${ident(column)}`],
      ifViolated: proof.ifViolated,
    },
  ];
  return stages.filter((stage) => stage !== undefined);
}

const REQUIRE_TRIGGER: Routine = {
  name: "require_trigger",
  parameters: ["target regclass", "own_trigger text", "place text"],
  body: `IF EXISTS (SELECT FROM (${leavesOf("target")}) leaves
  WHERE NOT EXISTS (SELECT FROM pg_trigger WHERE (tgrelid, tgname, tgenabled) = (leaves.oid, own_trigger::name, 'A'))) THEN
  RAISE object_not_in_prerequisite_state USING HINT = 'Run this again.',
    MESSAGE = format('the triggers of the table were switched off while %s was being filled, so it may have missed a write', place);
END IF`,
};

/** A loader that disables the triggers enables them in the ordinary way, which this one never is. */
export function requireTrigger({ table, column, shown }: HelperColumn): Statement {
  const args = [regclass(table), literal(triggerFor(column)), literal(shown)];
  return callRoutine(REQUIRE_TRIGGER, args, `make sure that ${shown} has seen every write`);
}

export function dropTrigger(helper: HelperColumn): string[] {
  const { table, column } = helper;
  return [
    `DROP TRIGGER IF EXISTS ${ident(triggerFor(column))} ON ${qualified(table)}`,
    `DROP FUNCTION IF EXISTS ${functionOf(helper)}`,
  ];
}

export function dropProof({ table, column }: HelperColumn): string {
  return `ALTER TABLE ${qualified(table)} DROP CONSTRAINT IF EXISTS ${ident(column)}`;
}

/** The indexes and checks of the column go with it. */
export function dropHelperColumn(helper: HelperColumn): string[] {
  return [
    ...dropTrigger(helper),
    `ALTER TABLE IF EXISTS ${qualified(helper.table)} DROP COLUMN IF EXISTS ${ident(helper.column)}`,
  ];
}
