import type { Host, Location, Site } from "@revgraph/database";
import type { Address } from "../connection/address";
import { locateServer } from "../connection/connect";
import { databaseOn } from "../database";
import { Link } from "../session/link";

export function locate(address: Address): Location {
  if (address.kind === "server") return { ...locateServer(address.config), hasOneConnection: false };
  return { server: `embedded:${address.folder}`, database: "", hasOneConnection: true };
}

export async function openSite(address: Address, host: Host): Promise<Site> {
  const link = await Link.open(address, host);
  const { database, schema, startedAt } = link.server;
  return {
    place: link.place,
    identity: address.kind === "server" ? `${startedAt}/${database}` : link.place,
    defaultSchema: schema,
    whole: (stateSchema) => databaseOn(link.lend(undefined), stateSchema),
    tenant: (name) => databaseOn(link.lend({ schema: name, sharedSchema: schema }), name),
    close: () => link.close(),
  };
}
