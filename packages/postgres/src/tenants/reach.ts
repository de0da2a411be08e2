import { isRoutine, type Change, type ObjectName } from "@revgraph/schema-diff";
import { syntaxTree, type SyntaxTree } from "../sql/syntax-tree";

/** The names without a schema that a statement looks up. */
export interface Reach {
  /** Of relations and types. */
  readonly names: readonly string[];
  readonly routines?: readonly string[];
  /** The routines that run at once, with a schema or without. The user's own may look up anything. */
  readonly calls?: readonly string[];
}

export const ANYTHING = "anything";

const QUERIES: readonly (keyof SyntaxTree)[] = ["SelectStmt", "InsertStmt", "UpdateStmt", "DeleteStmt", "MergeStmt"];

/** These hold types or expressions, and their trees show each table that they work on. */
const DEFINITIONS: readonly (keyof SyntaxTree)[] = [
  "CreateStmt",
  "CreateTableAsStmt",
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
];

interface TreeNode {
  readonly relname?: string;
  readonly schemaname?: string;
  readonly names?: readonly { String?: { sval?: string } }[];
  readonly funcname?: TreeNode["names"];
  readonly pktable?: TreeNode;
}

export async function reachOfSql(sql: string): Promise<Reach | typeof ANYTHING> {
  const tree = await syntaxTree(sql);
  const isQuery = QUERIES.some((kind) => tree[kind]);
  if (!isQuery && !DEFINITIONS.some((kind) => tree[kind])) return ANYTHING;
  // What is made always goes into the first schema of the path.
  const made =
    tree.CreateStmt?.relation ??
    tree.ViewStmt?.view ??
    tree.CompositeTypeStmt?.typevar ??
    (tree.CreateTableAsStmt?.into ?? tree.SelectStmt?.intoClause)?.rel;
  const [names, routines, calls] = [new Set<string>(), new Set<string>(), new Set<string>()];
  const waiting: unknown[] = [tree];
  while (waiting.length > 0) {
    const node = waiting.pop() as TreeNode;
    const [type, routine] = [node.names, node.funcname].map((path = []) => path.map((it) => it.String?.sval ?? ""));
    if (node.relname !== undefined && node.schemaname === undefined) names.add(node.relname);
    if (type?.length === 1) names.add(type[0] as string);
    if (routine?.length === 1) routines.add(routine[0] as string);
    if (routine?.length && isQuery) calls.add(routine.at(-1) as string);
    const ownKey = made && node.pktable?.relname === made.relname ? node.pktable : undefined;
    for (const part of Object.values(node))
      if (typeof part === "object" && part !== null && part !== made && part !== ownKey) waiting.push(part);
  }
  return { names: [...names], routines: [...routines], calls: [...calls] };
}

export function reachOfNames(...objects: readonly (ObjectName | undefined)[]): Reach {
  return { names: objects.flatMap((it) => (it && it.schema === undefined ? it.name : [])) };
}

/** Undefined for a change that holds no type or expression of the user's, and so needs no extension. */
export function reachOfChange(change: Change): Reach | undefined {
  switch (change.kind) {
    case "createTable": {
      const { name, constraints } = change.table;
      const parents = constraints.flatMap((it) => (it.kind === "foreignKey" ? it.references.table : []));
      return reachOfNames(...parents.filter((parent) => parent.name !== name.name));
    }
    case "addConstraint": {
      const { table, constraint } = change;
      return reachOfNames(table, constraint.kind === "foreignKey" ? constraint.references.table : undefined);
    }
    case "addColumn":
    case "alterColumn":
    case "createIndex":
    case "insertRows":
    case "updateRows":
    case "deleteRows":
    case "requireNone":
    case "createPartition":
      return reachOfNames(change.table);
    case "createView":
      return reachOfNames(change.temporarily ? change.view.name : undefined);
    case "refreshView":
      return reachOfNames(change.view);
    case "createObject":
    case "replaceObject": {
      const { ref, on, uses = [] } = change.object;
      const old = change.kind === "replaceObject" ? ref : change.succeeds;
      const all = [...uses, ...(old ? [{ ...old, isRoutine: isRoutine(old) }] : [])];
      return {
        ...reachOfNames(on, ...all.filter((it) => !it.isRoutine)),
        routines: reachOfNames(...all.filter((it) => it.isRoutine)).names,
      };
    }
    case "dropObject":
      // A routine is found by the types of its arguments.
      return isRoutine(change.ref) ? { names: [], routines: reachOfNames(change.ref).names } : undefined;
    default:
      return undefined;
  }
}
