import { nameInText, type ObjectName } from "@revgraph/schema-diff";
import type { Node, RangeVar } from "libpg-query";
import { strings, treesIn } from "../objects/tree-parts";
import { parseStatements, SqlSyntaxError, type SyntaxTree } from "../sql/syntax-tree";

/** The names without a schema that a statement looks up. */
export interface Names {
  /** Of relations and types. */
  readonly names: readonly string[];
  readonly routines: readonly string[];
  /** The routines that run at once, with a schema or without. The user's own may look up anything. */
  readonly calls: readonly string[];
  /** The tables whose triggers run. */
  readonly written: readonly string[];
}

export const ANYTHING = "anything";
export type Reach = Names | typeof ANYTHING;

const WRITES = ["InsertStmt", "UpdateStmt", "DeleteStmt", "MergeStmt"] as const;
const QUERIES = ["SelectStmt", "CreateTableAsStmt", ...WRITES] as const;

/** These hold types or expressions, and their trees show each table that they work on. */
const DEFINITIONS = [
  "CreateStmt",
  "AlterTableStmt",
  "IndexStmt",
  "ViewStmt",
  "RefreshMatViewStmt",
  "CreateFunctionStmt",
  "CreateDomainStmt",
  "CompositeTypeStmt",
  "CreatePolicyStmt",
  "AlterPolicyStmt",
  "CreateTrigStmt",
  "RuleStmt",
] as const;

export const unqualified = (objects: readonly (ObjectName | undefined)[]): string[] =>
  objects.flatMap((it) => (it && it.schema === undefined ? it.name : []));

export function reachOf(parts: Partial<Names>): Names {
  return { names: [], routines: [], calls: [], written: [], ...parts };
}

export function together(...reaches: readonly Reach[]): Reach {
  if (reaches.includes(ANYTHING)) return ANYTHING;
  const all = (key: keyof Names): string[] => [...new Set((reaches as Names[]).flatMap((it) => it[key]))];
  return { names: all("names"), routines: all("routines"), calls: all("calls"), written: all("written") };
}

/** For the user's own statement, which may be of any kind. */
export function reachOfSql(sql: string, params: readonly unknown[] = []): Promise<Reach> {
  return ofTrees(sql, (tree) => {
    const isQuery = QUERIES.some((kind) => tree[kind]);
    return isQuery || DEFINITIONS.some((kind) => tree[kind]) ? namesIn(tree, isQuery, params) : ANYTHING;
  });
}

/** For statements that only define something. */
export function reachOfDefinition(sql: string): Promise<Reach> {
  return ofTrees(sql, (tree) => namesIn(tree, false, []));
}

async function ofTrees(sql: string, read: (tree: SyntaxTree) => Reach): Promise<Reach> {
  try {
    return together(...(await parseStatements(sql)).map(({ tree }) => read(tree)));
  } catch (error) {
    if (error instanceof SqlSyntaxError) return ANYTHING;
    throw error;
  }
}

/** What is made always goes into the first schema of the path, so its name is not looked up. */
function madeBy(tree: SyntaxTree): RangeVar | undefined {
  return (
    tree.CreateStmt?.relation ??
    tree.ViewStmt?.view ??
    tree.CompositeTypeStmt?.typevar ??
    tree.CreateSeqStmt?.sequence ??
    (tree.CreateTableAsStmt?.into ?? tree.SelectStmt?.intoClause)?.rel
  );
}

function namesIn(tree: SyntaxTree, isRun: boolean, params: readonly unknown[]): Names {
  const found = { names: [], routines: [], calls: [], written: [] } as Record<keyof Names, string[]>;
  const made = madeBy(tree);
  const notLookedUp = new Set<unknown>([made, tree.CreateFunctionStmt]);
  for (const item of treesIn(tree)) {
    if (notLookedUp.has(item)) continue;
    const node = item as SyntaxTree & RangeVar & { names?: Node[]; funcname?: Node[]; pktable?: RangeVar };
    const [type, routine] = [strings(node.names), strings(node.funcname)];
    if (made && node.pktable?.relname === made.relname) notLookedUp.add(node.pktable);
    if (node.relname !== undefined && node.schemaname === undefined) found.names.push(node.relname);
    if (type.length === 1) found.names.push(...type);
    if (routine.length === 1) found.routines.push(...routine);
    if (isRun) found.calls.push(...routine.slice(-1));
    found.names.push(...unqualified(nameInText(textThatMayName(node, params))));
    for (const kind of WRITES) found.written.push(...[node[kind]?.relation?.relname ?? []].flat());
  }
  return found;
}

/** As in `nextval('numbers')`, `to_regclass($1)` and `'numbers'::regclass`. */
function textThatMayName({ FuncCall, TypeCast }: SyntaxTree, params: readonly unknown[]): string {
  const isCastToName = strings(TypeCast?.typeName?.names).at(-1)?.startsWith("reg");
  let value = (FuncCall?.args?.[0] ?? (isCastToName ? TypeCast?.arg : undefined)) as SyntaxTree | undefined;
  while (value?.TypeCast) value = value.TypeCast.arg as SyntaxTree;
  const text = value?.ParamRef ? params[(value.ParamRef.number ?? 0) - 1] : value?.A_Const?.sval?.sval;
  return typeof text === "string" ? text : "";
}
