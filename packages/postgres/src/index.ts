export { normalize } from "./catalog/normalize";
export { reflect } from "./catalog/reflect";
export { contents, type Contents } from "./catalog/contents";
export { snapshot, type Snapshot } from "./catalog/snapshot";
export { addEnumValueByRebuilding } from "./changes/enum";
export { statementsFor } from "./changes/statements";
export { addressOfOptions, addressOfUrl, type Address } from "./connection/address";
export { closeIdle, connect } from "./connection/connect";
export {
  textRows,
  type Connection,
  type Query,
  type Queryable,
  type Result,
  type ServerInfo,
} from "./connection/connection";
export { loadDriver } from "./connection/driver";
export { originalText } from "./connection/exact-values";
export { DatabaseError, isRefusal } from "./database-error";
export { InsertWriter, numberedColumns, sendInserts } from "./rows/insert";
export { rowsAsStored, storedRows } from "./rows/lookup-rows";
export { TableWalk, type RowKey } from "./rows/table-walk";
export { ScratchDatabase, sequencePositions } from "./scratch-database";
export { Script, SCRIPT_DURATION } from "./script";
export { classify, mayChangeSession } from "./sql/classify";
export type { Statement } from "./sql/statement";
export * from "./sql/transaction";
export { backendPid, blockedBy, blockersOf, stopWhenClientDies } from "./state/activity";
export { bareStatement } from "./state/bare-statement";
export { Journal, type Step } from "./state/journal";
export { lockHolder, tryLock, tryLockedTransaction } from "./state/lock";
export {
  StateStore,
  type AppliedRevision,
  type LogEntry,
  type State,
  type UnfinishedRevision,
} from "./state/state-store";
export { isStateTable, StateTables, type Action, type Direction, type RecordedRevision } from "./state/state-tables";
export { metadataTableSql, TypeormRecord } from "./state/typeorm-record";
