import { blocksWrites, canFail, CORRECT_ROWS } from "../hazard";
import { showName } from "../names";
import type { ObjectName } from "../schema";
import { nameValue } from "../typescript";
import { previous, type Rules } from "./rules";
import type { TableChange } from "./table";

/** SQL, such as `DEFAULT`, or the values. */
export type Bounds =
  | string
  | { readonly from: unknown; readonly to: unknown }
  | { readonly in: readonly unknown[] }
  | { readonly modulus: number; readonly remainder: number };

export type PartitionChange = { readonly table: ObjectName; readonly partition: ObjectName } & (
  | { readonly kind: "createPartition"; readonly bounds: Bounds; readonly partitionBy?: string }
  | { readonly kind: "attachPartition"; readonly bounds: Bounds }
  | { readonly kind: "detachPartition"; readonly concurrently?: boolean; readonly was?: Bounds }
);

export const partitionRules: Rules<PartitionChange, PartitionChange | TableChange> = {
  createPartition: {
    call: ({ table, partition, bounds, partitionBy }) => [
      "createPartition",
      nameValue(table),
      nameValue(partition),
      bounds,
      { partitionBy },
    ],
    invert: ({ partition }) => [{ kind: "dropTable", table: partition }],
  },
  attachPartition: {
    call: ({ table, partition, bounds }) => ["attachPartition", nameValue(table), nameValue(partition), bounds, {}],
    invert: ({ table, partition, bounds }) => [{ kind: "detachPartition", table, partition, was: bounds }],
    hazards: ({ partition }) => [
      canFail(partition, `those of ${showName(partition)} that are out of its bounds`, CORRECT_ROWS),
      blocksWrites(partition),
    ],
  },
  detachPartition: {
    call: ({ table, partition, concurrently }) => [
      "detachPartition",
      nameValue(table),
      nameValue(partition),
      { concurrently },
    ],
    invert: (change) => [
      { kind: "attachPartition", table: change.table, partition: change.partition, bounds: previous(change) },
    ],
  },
};
