import type { Bounds } from "@revgraph/schema-diff";
import { valueLiteral } from "../rows/values";
import { fragment, qualified, words } from "../sql/quote";
import type { Writers } from "../sql/statement";

export const partitionWriters: Writers<"createPartition" | "attachPartition" | "detachPartition"> = {
  createPartition: ({ table, partition, bounds, partitionBy }) => [
    words(
      `CREATE TABLE ${qualified(partition)} PARTITION OF ${qualified(table)}`,
      boundsSql(bounds),
      partitionBy && `PARTITION BY ${partitionBy}`,
    ),
  ],
  attachPartition: ({ table, partition, bounds }) => [
    `ALTER TABLE ${qualified(table)} ATTACH PARTITION ${qualified(partition)} ${boundsSql(bounds)}`,
  ],
  detachPartition: ({ table, partition, concurrently }) => [
    words(`ALTER TABLE ${qualified(table)} DETACH PARTITION ${qualified(partition)}`, concurrently && "CONCURRENTLY"),
  ],
};

function boundsSql(bounds: Bounds): string {
  if (typeof bounds === "string") return fragment(bounds);
  const valueSql = (value: unknown): string =>
    value === null ? "NULL" : typeof value === "function" ? String(value()) : valueLiteral(value);
  const list = (values: unknown): string => `(${[values].flat().map(valueSql).join(", ")})`;
  if ("in" in bounds) return `FOR VALUES IN ${list(bounds.in)}`;
  if ("from" in bounds) return `FOR VALUES FROM ${list(bounds.from)} TO ${list(bounds.to)}`;
  return `FOR VALUES WITH (MODULUS ${Number(bounds.modulus)}, REMAINDER ${Number(bounds.remainder)})`;
}
