import type { Database, Host } from "@revgraph/database";
import { contents } from "./catalog/contents";
import { extensionNeeds } from "./catalog/extension-types";
import { extrasOf } from "./catalog/extras";
import { normalize } from "./catalog/normalize";
import { objectExtras } from "./catalog/objects/extras";
import { reflect, reflectWithObjects } from "./catalog/reflect";
import { snapshot } from "./catalog/snapshot";
import { surroundings } from "./catalog/surroundings";
import { readWhole } from "./catalog/whole";
import { brokenFormsSql } from "./changes/form";
import { formsOf } from "./changes/forms";
import type { Address } from "./connection/address";
import { selectJson } from "./connection/connection";
import { StatementWatch } from "./lint/statement-watch";
import { tableSize } from "./lint/table-size";
import { judge } from "./objects/judge";
import { foresee } from "./online/outlook";
import { dump } from "./rows/dump";
import { rowsAsStored, storedRows } from "./rows/lookup-rows";
import { select } from "./rows/select";
import { PostgresRunner } from "./run/runner";
import { readConventions } from "./session/conventions";
import { Link } from "./session/link";
import { StateStore } from "./state/state-store";

export async function openDatabase(address: Address, stateSchema: string | undefined, host: Host): Promise<Database> {
  const link = await Link.open(address, host);
  try {
    return databaseOn(link, stateSchema);
  } catch (error) {
    await link.close();
    throw error;
  }
}

export function databaseOn(link: Link, stateSchema?: string, hasRecord?: boolean): Database {
  const store = new StateStore(link, stateSchema, hasRecord);
  const reader = link.withExtensions();
  return {
    place: link.place,
    version: link.server.version,
    record: store,
    catalog: {
      reflect: () => reflect(reader, link.tenancy),
      normalize: (expressions) => normalize(reader, expressions),
      extras: (objects) => extrasOf(reader, objects),
      snapshot: () => snapshot(link),
      reflectWithObjects: () => reflectWithObjects(reader, false, link.tenancy),
      objectExtras: (objects) => objectExtras(reader, objects),
      extensionNeeds: () => extensionNeeds(link),
      judge: (questions) => judge(reader, questions),
      whole: () => readWhole(link),
      surroundings: () => surroundings(link),
      conventions: () => readConventions(link),
      brokenForms: (changes) => selectJson(link, brokenFormsSql(formsOf(changes))),
      foresee: (upgrade, downgrade) => foresee(link, upgrade, downgrade),
    },
    rows: {
      stored: (table, columns, orderBy) => storedRows(reader, table, columns, orderBy),
      asStored: (columns, rows) => rowsAsStored(reader, columns, rows),
      select: (sql, params) => select(link, { sql, params }),
      contents: () => contents(link),
      dump: () => dump(link, link.server.database),
      size: (table) => tableSize(link, table),
    },
    runner: (limits) => new PostgresRunner(link, store, limits),
    watch: (watcher) => StatementWatch.start(link, watcher),
    close: () => link.close(),
  };
}
