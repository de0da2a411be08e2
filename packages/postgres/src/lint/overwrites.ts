import { storedName, type Change, type ObjectName } from "@revgraph/schema-diff";
import { syntaxTree, type SyntaxTree } from "../sql/syntax-tree";
import { partsOf } from "./syntax";

/** A column whose new values owe nothing to its old ones. */
export interface Overwrite {
  readonly table: ObjectName;
  readonly column: string;
}

/** The changes of type whose USING does not read the column. An op's is asked for, since it may be copied in stages. */
export async function overwritesIn(tree: SyntaxTree, change: Change | undefined): Promise<Overwrite[]> {
  if (change) {
    if (change.kind !== "alterColumn" || change.patch.using === undefined || change.derived) return [];
    const { SelectStmt: using } = await syntaxTree(`SELECT ${change.patch.using}`);
    return unlessRead(using, { table: change.table, column: storedName(change.column) });
  }
  const { schemaname: schema, relname: name = "" } = tree.AlterTableStmt?.relation ?? {};
  return partsOf(tree.AlterTableStmt, "AlterTableCmd")
    .filter(({ subtype }) => subtype === "AT_AlterColumnType")
    .flatMap(({ def, name: column = "" }) =>
      unlessRead(partsOf(def, "ColumnDef")[0]?.raw_default, { table: { schema, name }, column }),
    );
}

function unlessRead(using: object | undefined, overwrite: Overwrite): Overwrite[] {
  const names = partsOf(using, "ColumnRef").map(({ fields = [] }) => (fields.at(-1) as SyntaxTree).String?.sval);
  // A star, or the table's name, stands for the whole row.
  const isRead = names.some((name) => [overwrite.column, overwrite.table.name, undefined].includes(name));
  return using && !isRead ? [overwrite] : [];
}
