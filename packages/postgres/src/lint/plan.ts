import { isNode, itemsOf, nodesBelow, type TreeNode, type TreeValue } from "./node-tree";

/** A comparison that an index answers. `column` is a position in the index. */
export interface IndexTest {
  readonly column: number;
  readonly operator: string;
  /** What the column is compared with, if that is a constant integer. */
  readonly integer?: number;
}

export interface IndexSearch {
  readonly index: string;
  readonly tests: readonly IndexTest[];
}

/** One way in which a plan reads a table. */
export interface PlannedScan {
  readonly table: string;
  readonly isSequential: boolean;
  /** It names the places of its rows, or stops after the first few. */
  readonly isShort: boolean;
  readonly searches: readonly IndexSearch[];
}

/** What a plan does to tables, which are given by oid. */
export interface Plan {
  readonly scans: readonly PlannedScan[];
  readonly deletesFrom: readonly string[];
  readonly insertsInto: readonly string[];
}

const [INSERT, DELETE] = ["3", "4"];
const EXISTS = "0";
const INTEGER_TYPES: readonly TreeValue[] = ["20", "21", "23"];
const BY_PLACE = ["TIDSCAN", "TIDRANGESCAN"];
const SEQUENTIAL = ["SEQSCAN", "SAMPLESCAN"];
const SCANS = [...BY_PLACE, ...SEQUENTIAL, "INDEXSCAN", "INDEXONLYSCAN", "BITMAPHEAPSCAN"];
/** These hand each row on as it comes. */
const PASSING = ["LIMIT", "RESULT", "LOCKROWS", "APPEND", "MERGEAPPEND", "SUBQUERYSCAN"];

export function readPlan({ fields: { planTree, subplans, rtable, resultRelations } }: TreeNode): Plan {
  const nodes = nodesBelow([planTree, subplans]);
  const tablesAt = (places: TreeValue): string[] =>
    [places].flat().flatMap((place) => {
      const entry = itemsOf(rtable)[Number(place) - 1];
      return isNode(entry) && typeof entry.fields.relid === "string" ? entry.fields.relid : [];
    });
  const targetsOf = (command: string): string[] =>
    nodes
      .filter((node) => node.type === "MODIFYTABLE" && commandsOf(node).includes(command))
      .flatMap(({ fields }) => tablesAt(fields.resultRelations ?? resultRelations));
  const cutShort = new Set(
    nodes.flatMap(({ type, fields }) => {
      if (type === "LIMIT" && fields.limitCount) return unfilteredBelow(fields.lefttree);
      const isExists = type === "SUBPLAN" && fields.subLinkType === EXISTS && fields.useHashTable === "false";
      return isExists ? unfilteredBelow(itemsOf(subplans)[Number(fields.plan_id) - 1]) : [];
    }),
  );
  return {
    scans: nodes
      .filter(({ type }) => SCANS.includes(type))
      .flatMap((node) =>
        tablesAt(node.fields.scanrelid).map((table) => ({
          table,
          isSequential: SEQUENTIAL.includes(node.type),
          isShort: BY_PLACE.includes(node.type) || cutShort.has(node),
          searches: searchesOf(node),
        })),
      ),
    deletesFrom: targetsOf(DELETE),
    insertsInto: targetsOf(INSERT),
  };
}

function commandsOf({ fields }: TreeNode): TreeValue[] {
  const actions = nodesBelow(fields.mergeActionLists).filter(({ type }) => type === "MERGEACTION");
  return [fields.operation, ...actions.map((action) => action.fields.commandType)];
}

/** The nodes whose first rows are the answer. With a filter, any number may be read before one passes. */
function unfilteredBelow(node: TreeValue): TreeNode[] {
  if (!isNode(node) || node.fields.qual) return [];
  if (!PASSING.includes(node.type)) return [node];
  const { lefttree, subplan, appendplans, mergeplans } = node.fields;
  return [lefttree, subplan, ...itemsOf(appendplans), ...itemsOf(mergeplans)].flatMap(unfilteredBelow);
}

function searchesOf(scan: TreeNode): IndexSearch[] {
  const searches = scan.type === "BITMAPHEAPSCAN" ? nodesBelow(scan.fields.lefttree) : [scan];
  return searches.flatMap(({ fields: { indexid, indexqual } }) =>
    typeof indexid === "string" ? { index: indexid, tests: itemsOf(indexqual).flatMap(testOf) } : [],
  );
}

/** The planner has put the index's column on the left. */
function testOf(condition: TreeValue): IndexTest[] {
  if (!isNode(condition) || typeof condition.fields.opno !== "string") return [];
  const [left, right] = itemsOf(condition.fields.args);
  const column = nodesBelow(left).find(({ type }) => type === "VAR");
  if (!column) return [];
  return [{ column: Number(column.fields.varattno), operator: condition.fields.opno, integer: integerIn(right) }];
}

function integerIn(value: TreeValue): number | undefined {
  if (!isNode(value) || !INTEGER_TYPES.includes(value.fields.consttype) || !value.fields.bytes) return undefined;
  const bytes = itemsOf(value.fields.bytes).slice(0, Number(value.fields.constlen)).map(Number);
  return Number(BigInt.asIntN(8 * bytes.length, BigInt(`0x${Buffer.from(bytes).reverse().toString("hex")}`)));
}
