import type { Change } from "@revgraph/schema-diff";
import { listed, type Statement, type Writers } from "../sql/statement";
import { columnWriters } from "./column";
import { constraintWriters } from "./constraint";
import { databaseWriters } from "./database";
import { enumWriters } from "./enum";
import { findingExtensions } from "./extension-path";
import { indexWriters } from "./index-change";
import { objectWriters } from "./object";
import { partitionWriters } from "./partition";
import { rowWriters } from "./row";
import { tableWriters } from "./table";
import { viewWriters } from "./view";

const WRITERS: Writers<Change["kind"]> = {
  ...databaseWriters,
  ...enumWriters,
  ...tableWriters,
  ...columnWriters,
  ...constraintWriters,
  ...indexWriters,
  ...viewWriters,
  ...rowWriters,
  ...objectWriters,
  ...partitionWriters,
};

/** The SQL for a change. It depends on nothing else, so a script and a live run do the same. */
export function statementsFor(change: Change): Statement[] {
  const write = WRITERS[change.kind] as (change: Change) => (Statement | string | false)[];
  return findingExtensions([change], listed(write(change)));
}
