import { isNode, itemsOf, nodesBelow, type TreeNode, type TreeValue } from "./node-tree";

/** A table where a plan uses it. */
export interface TableUse {
  /** Its number in the plan, which tells two uses of one table apart. */
  readonly place: string;
  /** Its oid. */
  readonly table: string;
}

export interface PlannedScan extends TableUse {
  readonly node: TreeNode;
  readonly isSequential: boolean;
}

export interface PlannedWrite extends TableUse {
  readonly node: TreeNode;
  readonly deletes: boolean;
  readonly inserts: boolean;
}

/** A plan, and what it does to tables. */
export interface Plan {
  readonly root: TreeValue;
  readonly subplans: readonly TreeValue[];
  readonly scans: readonly PlannedScan[];
  readonly writes: readonly PlannedWrite[];
}

const [INSERT, DELETE] = ["3", "4"];
export const BY_PLACE = ["TIDSCAN", "TIDRANGESCAN"];
const SEQUENTIAL = ["SEQSCAN", "SAMPLESCAN"];
const SCANS = [...BY_PLACE, ...SEQUENTIAL, "INDEXSCAN", "INDEXONLYSCAN", "BITMAPHEAPSCAN"];

export function readPlan({ fields: { planTree, subplans, rtable, resultRelations } }: TreeNode): Plan {
  const nodes = nodesBelow([planTree, subplans]);
  const usesAt = (places: TreeValue): TableUse[] =>
    [places].flat().flatMap((place) => {
      const entry = itemsOf(rtable)[Number(place) - 1];
      const table = isNode(entry) ? entry.fields.relid : undefined;
      return typeof place === "string" && typeof table === "string" ? { place, table } : [];
    });
  return {
    root: planTree,
    subplans: itemsOf(subplans),
    scans: nodes
      .filter(({ type }) => SCANS.includes(type))
      .flatMap((node) =>
        usesAt(node.fields.scanrelid).map((use) => ({ ...use, node, isSequential: SEQUENTIAL.includes(node.type) })),
      ),
    writes: nodes
      .filter(({ type }) => type === "MODIFYTABLE")
      .flatMap((node) => {
        const commands = commandsOf(node);
        const write = { node, deletes: commands.includes(DELETE), inserts: commands.includes(INSERT) };
        return usesAt(node.fields.resultRelations ?? resultRelations).map((use) => ({ ...use, ...write }));
      }),
  };
}

function commandsOf({ fields }: TreeNode): TreeValue[] {
  const actions = nodesBelow(fields.mergeActionLists).filter(({ type }) => type === "MERGEACTION");
  return [fields.operation, ...actions.map((action) => action.fields.commandType)];
}
