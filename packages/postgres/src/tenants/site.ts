import type { Host, Location, Site, State } from "@revgraph/database";
import type { Address } from "../connection/address";
import { locateServer } from "../connection/connect";
import { databaseOn } from "../database";
import { Link } from "../session/link";
import { NO_STATE, readStates, schemasWithRecord } from "../state/read-state";
import { STATE_FORMAT } from "../state/state-tables";

export function locate(address: Address): Location {
  if (address.kind === "server") return { ...locateServer(address.config), hasOneConnection: false };
  return { server: `embedded:${address.folder}`, database: "", hasOneConnection: true };
}

export async function openSite(address: Address, host: Host): Promise<Site> {
  const link = await Link.open(address, host);
  const { database, schema, startedAt } = link.server;
  return {
    identity: address.kind === "server" ? `${startedAt}/${database}` : link.place,
    defaultSchema: schema,
    whole: (stateSchema) => databaseOn(link.lend(undefined), stateSchema),
    tenant: (name, hasRecord) => databaseOn(link.lend({ schema: name, sharedSchema: schema }), name, hasRecord),
    states: (names) => statesOf(link, names),
    close: () => link.close(),
  };
}

async function statesOf(link: Link, schemas: readonly string[]): Promise<(State | undefined)[]> {
  const found = await schemasWithRecord(link, schemas);
  const stored = found.length > 0 ? await readStates(link, found) : [];
  return schemas.map((schema) => {
    const { state = NO_STATE, format = STATE_FORMAT } = stored[found.indexOf(schema)] ?? {};
    return format <= STATE_FORMAT ? state : undefined;
  });
}
