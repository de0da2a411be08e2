import {
  canonicalType,
  nameInText,
  withoutModifiers,
  type Definition,
  type ObjectName,
  type Use,
} from "@revgraph/schema-diff";
import type { DefElem, Node, RangeVar, TypeName } from "libpg-query";
import { ident } from "../sql/quote";
import { isKeyword, type SyntaxTree } from "../sql/syntax-tree";

export const nodes = (list: readonly Node[] = []): SyntaxTree[] => list as SyntaxTree[];

export const strings = (list?: readonly Node[]): string[] => nodes(list).map((it) => it.String?.sval ?? "");

export const dotted = (parts: readonly string[]): ObjectName => ({ schema: parts.at(-2), name: parts.at(-1) ?? "" });

export const relationName = ({ schemaname, relname = "" }: RangeVar = {}): ObjectName => ({
  schema: schemaname,
  name: relname,
});

/** As a routine's signature has it, so without a length. */
export function typeText({ names, arrayBounds, pct_type }: TypeName = {}): string {
  const parts = strings(names);
  const isBuiltIn = parts.length === 2 && parts[0] === "pg_catalog" && parts[1] !== "char";
  const name = isBuiltIn
    ? withoutModifiers(canonicalType(parts[1] ?? ""))
    : parts.map((it) => (!/^[a-z_][a-z\d_]*$/.test(it) || isKeyword(it) ? ident(it) : it)).join(".");
  return name + (pct_type ? "%TYPE" : "") + (arrayBounds ? "[]" : "");
}

/** Each option's value as text. One that is only named has none. */
export function optionsOf(list?: readonly Node[]): Map<string, string | undefined> {
  const valueOf = ({ arg }: DefElem): string | undefined => {
    const { String, Integer, Float, Boolean, TypeName } = (arg ?? {}) as SyntaxTree;
    const value = Integer ? (Integer.ival ?? 0) : Boolean ? (Boolean.boolval ?? false) : (String?.sval ?? Float?.fval);
    return value?.toString() ?? (TypeName && strings(TypeName.names).join("."));
  };
  return new Map(
    nodes(list).map(({ DefElem: it = {} }) => [[it.defnamespace, it.defname].filter(Boolean).join("."), valueOf(it)]),
  );
}

/** The tree and every node or list within it. */
export function treesIn(tree: SyntaxTree): object[] {
  const all: object[] = [tree];
  for (const item of all)
    for (const child of Object.values(item)) if (typeof child === "object" && child !== null) all.push(child);
  return all;
}

/** The routines, relations and types that a statement names, and whether it has a `*`. */
export function usesIn(tree: SyntaxTree): Pick<Definition, "uses" | "selectsAll" | "borrows"> {
  const found = { uses: [] as Use[], selectsAll: false, borrows: [] as { table: ObjectName; column: string }[] };
  const inConstant = (node?: Node): Use[] => nameInText((node as SyntaxTree | undefined)?.A_Const?.sval?.sval ?? "");
  for (const item of treesIn(tree)) {
    const { funcname, names, pct_type, relname } = item as { funcname?: Node[] } & TypeName & RangeVar;
    if (funcname) found.uses.push({ ...dotted(strings(funcname)), isRoutine: true });
    if (names) found.uses.push(dotted(strings(names).slice(0, pct_type ? -1 : undefined)));
    if (pct_type)
      found.borrows.push({ table: dotted(strings(names).slice(0, -1)), column: strings(names).at(-1) ?? "" });
    if (relname !== undefined) found.uses.push(relationName(item));
    // As in nextval('numbers') and 'numbers'::regclass.
    const { FuncCall, TypeCast, A_Star } = item as SyntaxTree;
    found.uses.push(...inConstant(FuncCall?.args?.[0] ?? TypeCast?.arg));
    found.selectsAll ||= A_Star !== undefined && !tree.CreateTrigStmt;
  }
  return found;
}
