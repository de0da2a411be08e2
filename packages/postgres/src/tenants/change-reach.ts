import { isRoutine, type Change, type ObjectName, type Row } from "@revgraph/schema-diff";
import { parentsOf } from "../changes/extension-path";
import { fragment } from "../sql/quote";
import { reachOf, reachOfDefinition, reachOfSql, together, unqualified, type Reach } from "./reach";

const named = (...objects: (ObjectName | undefined)[]): Reach => reachOf({ names: unqualified(objects) });
const selecting = (expression: string): string => `SELECT (${fragment(expression)});`;

/** Undefined for a change that holds no type or expression of the user's, and so needs no extension. */
export async function reachOfChange(change: Change): Promise<Reach | undefined> {
  switch (change.kind) {
    case "createTable":
      return together(named(...parentsOf(change.table)), await reachOfParts(change.table));
    case "addConstraint": {
      const { table, constraint } = change;
      const parent = constraint.kind === "foreignKey" ? constraint.references.table : undefined;
      return together(named(table, parent), await reachOfParts(constraint));
    }
    case "alterColumn":
      return together(named(change.table, change.patch.translate?.parent), await reachOfParts(change.patch));
    case "addColumn":
    case "createIndex":
    case "createPartition":
      return together(named(change.table), await reachOfParts(change));
    case "insertRows":
      return reachOfRows(change.table);
    case "updateRows":
      return reachOfRows(change.table, change.where, change.set);
    case "deleteRows":
    case "requireNone":
      return reachOfRows(change.table, change.where);
    case "createView":
      return together(
        named(change.temporarily ? change.view.name : undefined),
        await reachOfDefinition(`CREATE VIEW v AS ${change.view.query}`),
      );
    case "refreshView":
      return named(change.view);
    case "createObject":
    case "replaceObject": {
      const old = change.kind === "replaceObject" ? change.object.ref : change.succeeds;
      const replaced = old && isRoutine(old) ? reachOf({ routines: unqualified([old]) }) : named(old);
      return together(replaced, named(change.object.on), await reachOfDefinition(change.object.sql));
    }
    case "dropObject":
      // A routine is found by the types of its arguments.
      return isRoutine(change.ref) ? reachOf({ routines: unqualified([change.ref]) }) : undefined;
    default:
      return undefined;
  }
}

/** @param given conditions and values, in which a function gives SQL */
export async function reachOfRows(table: ObjectName, ...given: (Row | string | undefined)[]): Promise<Reach> {
  const sqlIn = (value: unknown): string[] => (typeof value === "function" ? [String((value as () => unknown)())] : []);
  const expressions = given.flatMap((it = {}) => (typeof it === "string" ? it : Object.values(it).flatMap(sqlIn)));
  return together(
    reachOf({ names: unqualified([table]), written: [table.name] }),
    await reachOfSql(expressions.map(selecting).join("")),
  );
}

/** The types and expressions of columns, constraints and indexes, at any depth. */
async function reachOfParts(subject: object): Promise<Reach> {
  const [statements, enums]: [string[], ObjectName[]] = [[], []];
  const walk = (part: object): void => {
    for (const [key, value] of Object.entries(part) as [string, unknown][]) {
      if (typeof value === "string") statements.push(statementFor(key, value, part));
      else if (key === "enum") enums.push(value as ObjectName);
      else if (typeof value === "object" && value !== null && key !== "translate") walk(value);
    }
  };
  walk(subject);
  return together(named(...enums), await reachOfDefinition(statements.join("")));
}

/** A statement in which the parser can read the text. Empty if the text is no SQL. */
function statementFor(key: string, text: string, { kind }: { kind?: unknown }): string {
  if (key === "type") return `SELECT NULL::${fragment(text)};`;
  if (key === "expression" && kind === "exclusion") return `ALTER TABLE pg_catalog.t ADD EXCLUDE ${fragment(text)};`;
  const isExpression = ["default", "generated", "expression", "where"].includes(key) || (key === "using" && !kind);
  return isExpression ? selecting(text) : "";
}
