import type { Backend } from "@revgraph/database";
import { addressOf } from "./connection/address";
import { loadDriver } from "./connection/driver";
import { originalText } from "./connection/exact-values";
import { openDatabase } from "./database";
import { closeIdle } from "./embedded/idle";
import { requireSoundBody } from "./objects/body";
import { readDeclarations } from "./objects/declarations";
import { readDefinition } from "./objects/definition";
import { OnlineRecording } from "./run/online-recording";
import { RecordingSession } from "./run/recording-session";
import { ScratchDatabases } from "./scratch-databases";
import { writeScript } from "./script/write-script";
import { redact } from "./sql/passwords";
import { isStateTable } from "./state/state-tables";
import { metadataTableSql, migrationsTableSql } from "./state/typeorm-record";
import { locate, openSite } from "./tenants/site";
import { tenantSchemaProblem } from "./tenants/tenancy";

export const postgres: Backend = {
  open: async (target, stateSchema, host) => openDatabase(addressOf(target), stateSchema, host),
  locate: (target) => locate(addressOf(target)),
  openSite: async (target, host) => openSite(addressOf(target), host),
  tenantSchemaProblem,
  scratchSpace: (url, host) => new ScratchDatabases(url, host),
  newRecording: ({ transaction, online }) => (online ? new OnlineRecording() : new RecordingSession(transaction)),
  writeScript,
  readDeclarations,
  requireSoundBody,
  readDefinition,
  closeIdle,
  redact,
  isStateTable,
  originalText,
  typeormOptions: () => ({ type: "postgres", driver: loadDriver() }),
  typeormMetadataTable: metadataTableSql,
  typeormMigrationsTable: migrationsTableSql,
};
