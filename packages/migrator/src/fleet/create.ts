import { RevgraphError } from "@revgraph/core";
import { beginMove, type MoveOptions } from "../commands/move";
import type { Context } from "../context";
import type { Tenant } from "../project/settings";
import { moving, requireVacant } from "./change";
import { withMembers } from "./options";
import type { TenantChange } from "./results";
import { rollOut } from "./rollout";
import { listedTenants, membersOf, quoted, type Member } from "./tenants";

const placeOf = ({ schema, home }: Member): string => JSON.stringify([schema, home.server, home.database]);

/** Brings one tenant to the heads, whether or not the setting lists it yet. Throws if that fails. */
export async function createTenant(context: Context, tenant: Tenant, options: MoveOptions): Promise<TenantChange> {
  beginMove(context, options);
  const [given] = (await membersOf(context, [tenant])) as [Member];
  const listed = (await listedTenants(context)).map((it) => Object(it) as Partial<Tenant>);
  const own = listed.filter(({ name }) => name === given.name);
  const [member = given] = await membersOf(context, own);
  if (!given.isSchemaImplied && placeOf(given) !== placeOf(member))
    throw new RevgraphError(
      "settings",
      `the tenants setting has ${quoted(given.name)} in another schema or database\nGive the name alone, or another name.`,
    );
  // Only those that could be in the same place count, so that one customer's bad entry stops no other's sign-up.
  const alike = listed.filter(
    ({ name, schema, url }) => name !== given.name && (schema ?? (url == null ? name : undefined)) === member.schema,
  );
  const [, ...others] = await membersOf(context, [own[0] ?? tenant, ...alike]);
  const namesakes = others.filter(({ home }) => home.database === member.home.database);
  // Opening a fleet refuses two addresses of one place.
  if (namesakes.length > 0) await withMembers(context, [member, ...namesakes], 1, async () => {});
  return withMembers(context, [member], 1, async (fleet) => {
    await fleet.visit(member, requireVacant);
    const [entry] = (await rollOut(fleet, moving(fleet, "upgrade", "heads", options))).tenants as [TenantChange];
    if (entry.error) throw new RevgraphError(entry.error.code, entry.error.message);
    return entry;
  });
}
