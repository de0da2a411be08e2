import { serialTypeOf, type ChangeOf, type Column, type ColumnPatch, type ObjectName } from "@revgraph/schema-diff";
import { putBack, setAside } from "../routines/dependents";
import { FOLLOW_RENAME } from "../routines/follow-rename";
import { ADD_NOTED_COLUMN, NOTE_COLUMN } from "../routines/regenerate";
import { RETYPE } from "../routines/retype";
import { SET_NUMBERING } from "../routines/sequences";
import { END_TRANSLATION, PREPARE_TRANSLATION, TRANSLATION } from "../routines/translate";
import { fragment, ident, literal, nameLiteral, qualified, textArray, typeSql, words } from "../sql/quote";
import { callRoutine, settingFor, type Statement, type Writers } from "../sql/statement";

export const columnWriters: Writers<"addColumn" | "dropColumn" | "renameColumn" | "alterColumn"> = {
  addColumn: ({ table, column }) => [
    `ALTER TABLE ${qualified(table)} ADD COLUMN ${columnDefinition(column)}`,
    column.comment !== undefined && columnComment(table, column.name, column.comment),
  ],
  dropColumn: ({ table, column }) => [`ALTER TABLE ${qualified(table)} DROP COLUMN ${ident(column)}`],
  renameColumn: ({ table, column, to }) => [
    renameColumn({ table, column, to }),
    callRoutine(
      FOLLOW_RENAME,
      [nameLiteral(table), "NULL", literal(column), literal(to)],
      `rename the sequence of ${ident(to)}, if it has one, to match`,
    ),
  ],
  alterColumn,
};

export function renameColumn({ table, column, to }: Omit<ChangeOf<"renameColumn">, "kind">): string {
  return `ALTER TABLE ${qualified(table)} RENAME COLUMN ${ident(column)} TO ${ident(to)}`;
}

export function columnDefinition({
  name,
  type,
  numbering,
  collation,
  nullable,
  generated,
  default: sql,
}: Column): string {
  const serial = serialTypeOf({ numbering, type });
  return words(
    ident(name),
    serial ?? typeSql(type),
    collation !== undefined && `COLLATE ${ident(collation)}`,
    !nullable && "NOT NULL",
    numbering && numbering !== "serial" && `GENERATED ${numbering.toUpperCase()} AS IDENTITY`,
    generated !== undefined && `GENERATED ALWAYS AS (${fragment(generated)}) STORED`,
    sql !== undefined && !numbering && `DEFAULT ${/^('[^']*'|\w+(\(\))?)$/.test(sql) ? sql : `(${fragment(sql)})`}`,
  );
}

export function columnComment(table: ObjectName, column: string, comment: string | null): string {
  return `COMMENT ON COLUMN ${qualified(table)}.${ident(column)} IS ${literal(comment)}`;
}

type AlterColumn = ChangeOf<"alterColumn">;
type Written = (Statement | string | false)[];

function alterColumn(change: AlterColumn): Written {
  const { before, after } = aroundConversion(change);
  return [...before, ...conversionOf(change), ...after];
}

export function collationOf({ collation }: ColumnPatch): string | undefined {
  return collation === null ? "default" : collation;
}

/** Whether the column's values are converted or computed anew. */
export function converts(patch: ColumnPatch): boolean {
  return (patch.generated ?? patch.type ?? collationOf(patch) ?? patch.using ?? patch.translate) !== undefined;
}

/** What the column gives up goes first, then its type changes, then it gets what needs the new type. */
export function aroundConversion({ table, column, patch }: AlterColumn): { before: Written; after: Written } {
  const alter = `ALTER TABLE ${qualified(table)} ALTER COLUMN ${ident(column)}`;
  const place = `${qualified(table)}.${ident(column)}`;
  const number = (shown: string): Statement =>
    callRoutine(SET_NUMBERING, [nameLiteral(table), literal(column), literal(patch.numbering)], shown);
  const dropsDefault = patch.default === null || (patch.default !== undefined && converts(patch));
  return {
    before: [
      patch.generated === null && `${alter} DROP EXPRESSION`,
      patch.numbering === null && number(`take the sequence from ${place}`),
      dropsDefault && typeof patch.generated !== "string" && `${alter} DROP DEFAULT`,
      patch.nullable === true && `${alter} DROP NOT NULL`,
    ],
    after: [
      typeof patch.default === "string" && `${alter} SET DEFAULT ${patch.default}`,
      patch.nullable === false && `${alter} SET NOT NULL`,
      patch.numbering != null && number(`number ${place} (${patch.numbering}), past its present values`),
      patch.comment !== undefined && columnComment(table, column, patch.comment),
    ],
  };
}

/** The clause that a routine stands for, as messages show it. */
export function shownConversion({ column, patch }: AlterColumn): string {
  const collation = collationOf(patch);
  return words(
    `ALTER COLUMN ${ident(column)} TYPE`,
    patch.type && typeSql(patch.type),
    collation && `COLLATE ${ident(collation)}`,
    patch.using && `USING ${patch.using}`,
  );
}

export function inTimeZone(timeZone: string | undefined, statements: Statement[]): Statement[] {
  if (timeZone === undefined) return statements;
  const { before, after } = settingFor("TimeZone", literal(timeZone));
  return [{ sql: before, shown: `use the time zone ${timeZone}` }, ...statements, { sql: after }];
}

function conversionOf(change: AlterColumn): Statement[] {
  const { table, column, patch } = change;
  if (!converts(patch)) return [];
  const place = `${qualified(table)}.${ident(column)}`;
  const [target, name] = [nameLiteral(table), literal(column)];
  const type = literal(patch.type && typeSql(patch.type));
  const collation = literal(collationOf(patch));
  if (typeof patch.generated === "string") {
    return [
      callRoutine(NOTE_COLUMN, [target, name, type, collation], `note the type of ${place}`),
      setAside("generated", `${target}::regclass`, place, column),
      callRoutine(
        ADD_NOTED_COLUMN,
        [target, name, literal(fragment(patch.generated)), String(patch.nullable !== true)],
        `make ${place} again, GENERATED ALWAYS AS (${patch.generated}) STORED`,
      ),
      putBack(place),
    ];
  }
  const { translate, timeZone } = patch;
  const using = translate ? TRANSLATION : literal(patch.using);
  const shown = `ALTER TABLE ${qualified(table)} ${shownConversion(change)}`;
  const conversion = [callRoutine(RETYPE, [target, name, type, collation, using], shown)];
  if (translate) {
    const { parent, by, take } = translate;
    const columns = [Object.keys(by), Object.values(by)].map(textArray);
    const args = [target, name, type, nameLiteral(parent), ...columns, literal(take)];
    conversion.unshift(
      callRoutine(PREPARE_TRANSLATION, args, `find the ${qualified(parent)}.${ident(take)} for each ${place}`),
    );
    conversion.push(callRoutine(END_TRANSLATION, [], "drop what the translation needed"));
  }
  return [
    setAside("column", `${target}::regclass`, place, column),
    ...inTimeZone(timeZone, conversion),
    putBack(place),
  ];
}
