import { storedName, type ChangeOf } from "@revgraph/schema-diff";
import { block, ident, literal, nameLiteral, qualified } from "../sql/quote";
import { renameColumn } from "./column";
import type { Form } from "./form";

/** What FOLLOW_RENAME does, with the names written out. */
export function plainRename(change: ChangeOf<"renameColumn">): Form | undefined {
  const { table, column, to } = change;
  const [oldSequence, newSequence, oldRule, newRule] = ["seq", "not_null"].flatMap((suffix) =>
    [column, to].map((name) => madeUpName(storedName(table.name), storedName(name), suffix)),
  );
  if (!oldSequence || !newSequence || !oldRule || !newRule) return undefined;
  const [target, name] = [nameLiteral(table), literal(to)];
  const sequence = { schema: table.schema, name: oldSequence };
  const lines = [
    `IF pg_get_serial_sequence(${target}, ${name})::regclass = to_regclass(${nameLiteral(sequence)}) THEN BEGIN ALTER SEQUENCE ${qualified(sequence)} RENAME TO ${ident(newSequence)}; EXCEPTION WHEN duplicate_table THEN END; END IF;`,
    `IF (${target}::regclass, ${name}, ${literal(oldRule)}) IN (SELECT conrelid, attname, conname FROM pg_constraint JOIN pg_attribute ON attrelid = conrelid AND conkey = ARRAY[attnum] WHERE contype = 'n')
  THEN BEGIN ALTER TABLE ${qualified(table)} RENAME CONSTRAINT ${ident(oldRule)} TO ${ident(newRule)}; EXCEPTION WHEN duplicate_object OR undefined_object THEN END; END IF;`,
  ];
  const follow = block(lines, "-- The names that the server made up follow the column, unless they are taken.");
  return { isPlain: true, assumptions: [], statements: [{ sql: renameColumn(change) }, { sql: follow }] };
}

/** The name of a column's sequence or constraint. Unknown where the database's encoding decides how it is shortened. */
function madeUpName(table: string, column: string, suffix: string): string | undefined {
  const room = 63 - suffix.length - 2;
  const both = table + column;
  if (Buffer.byteLength(both) <= room) return `${table}_${column}_${suffix}`;
  if (Buffer.byteLength(both) > both.length) return undefined;
  const columnLength = Math.min(column.length, Math.max(room - table.length, Math.floor(room / 2)));
  return `${table.slice(0, room - columnLength)}_${column.slice(0, columnLength)}_${suffix}`;
}
