import { serialTypeOf, type ChangeOf, type Column, type ObjectName } from "@revgraph/schema-diff";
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
    `ALTER TABLE ${qualified(table)} RENAME COLUMN ${ident(column)} TO ${ident(to)}`,
    callRoutine(
      FOLLOW_RENAME,
      [nameLiteral(table), "NULL", literal(column), literal(to)],
      `rename the sequence of ${ident(to)}, if it has one, to match`,
    ),
  ],
  alterColumn,
};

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

/** What the column gives up goes first, then its type changes, then it gets what needs the new type. */
function alterColumn({ table, column, patch }: ChangeOf<"alterColumn">): (Statement | string | false)[] {
  const alter = `ALTER TABLE ${qualified(table)} ALTER COLUMN ${ident(column)}`;
  const place = `${qualified(table)}.${ident(column)}`;
  const [target, name] = [nameLiteral(table), literal(column)];
  const type = patch.type === undefined ? undefined : typeSql(patch.type);
  const collation = patch.collation === null ? "default" : patch.collation;
  const number = (shown: string): Statement =>
    callRoutine(SET_NUMBERING, [target, name, literal(patch.numbering)], shown);

  let conversion: Statement[] = [];
  if (typeof patch.generated === "string") {
    conversion = [
      callRoutine(NOTE_COLUMN, [target, name, literal(type), literal(collation)], `note the type of ${place}`),
      setAside("generated", `${target}::regclass`, place, column),
      callRoutine(
        ADD_NOTED_COLUMN,
        [target, name, literal(fragment(patch.generated)), String(patch.nullable !== true)],
        `make ${place} again, GENERATED ALWAYS AS (${patch.generated}) STORED`,
      ),
      putBack(place),
    ];
  } else if ((type ?? collation ?? patch.using ?? patch.translate) !== undefined) {
    const shown = words(
      alter,
      "TYPE",
      type,
      collation && `COLLATE ${ident(collation)}`,
      patch.using && `USING ${patch.using}`,
    );
    const { translate, timeZone } = patch;
    const using = translate ? TRANSLATION : literal(patch.using);
    conversion = [callRoutine(RETYPE, [target, name, literal(type), literal(collation), using], shown)];
    if (translate) {
      const { parent, by, take } = translate;
      const columns = [Object.keys(by), Object.values(by)].map(textArray);
      const args = [target, name, literal(type), nameLiteral(parent), ...columns, literal(take)];
      conversion.unshift(
        callRoutine(PREPARE_TRANSLATION, args, `find the ${qualified(parent)}.${ident(take)} for each ${place}`),
      );
      conversion.push(callRoutine(END_TRANSLATION, [], "drop what the translation needed"));
    }
    if (timeZone !== undefined) {
      const { before, after } = settingFor("TimeZone", literal(timeZone));
      conversion = [{ sql: before, shown: `use the time zone ${timeZone}` }, ...conversion, { sql: after }];
    }
    conversion = [setAside("column", `${target}::regclass`, place, column), ...conversion, putBack(place)];
  }
  const dropsDefault = patch.default === null || (patch.default !== undefined && conversion.length > 0);
  return [
    patch.generated === null && `${alter} DROP EXPRESSION`,
    patch.numbering === null && number(`take the sequence from ${place}`),
    dropsDefault && typeof patch.generated !== "string" && `${alter} DROP DEFAULT`,
    patch.nullable === true && `${alter} DROP NOT NULL`,
    ...conversion,
    typeof patch.default === "string" && `${alter} SET DEFAULT ${patch.default}`,
    patch.nullable === false && `${alter} SET NOT NULL`,
    patch.numbering != null && number(`number ${place} (${patch.numbering}), past its present values`),
    patch.comment !== undefined && columnComment(table, column, patch.comment),
  ];
}
