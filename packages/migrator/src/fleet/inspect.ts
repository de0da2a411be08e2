import { appliedBy } from "@revgraph/core";
import type { State } from "@revgraph/database";
import { check, type CheckOptions } from "../commands/check";
import { log, requireLimit } from "../commands/inspect";
import { hasDeclarations, hasEntities } from "../autogenerate/compare";
import type { Context } from "../context";
import { pendingIds, requireUpToDate } from "../run/standing";
import { strangersIn } from "../run/strangers";
import type { Fleet } from "./fleet";
import { refuseForTenants, withFleet, type GivenTenantOptions } from "./options";
import {
  errorEntry,
  type FleetResult,
  type TenantCheck,
  type TenantLog,
  type TenantResult,
  type TenantStanding,
} from "./results";
import type { Member } from "./tenants";

/** Reads every tenant, whatever becomes of the others. `read` adds to the tenant's entry, which a failure keeps. */
async function survey<Entry extends TenantResult>(
  fleet: Fleet,
  task: string,
  read: (context: Context, state: State, add: (part: Partial<Entry>) => void) => unknown,
): Promise<FleetResult<Entry>> {
  const { context, members } = fleet;
  const graph = context.readGraph();
  const entries = new Map(members.map((member) => [member, { name: member.name, current: null } as Entry]));
  const add = (member: Member, part: Partial<Entry | TenantResult>): unknown =>
    Object.assign(entries.get(member) as Entry, fleet.share(part));
  await fleet.survey(
    task,
    (member, tenant, state) => {
      add(member, { current: graph.tips(appliedBy(graph, state.applied)) });
      return read(tenant, state, (part) => add(member, part));
    },
    (member, error) => add(member, { error: errorEntry(error) }),
  );
  return { tenants: [...entries.values()] };
}

export function currentOfTenants(
  context: Context,
  options: { readonly checkHeads?: boolean } & GivenTenantOptions,
): Promise<FleetResult<TenantStanding>> {
  const graph = context.readGraph();
  return withFleet(context, options, (fleet) =>
    survey<TenantStanding>(fleet, "reading the tenants", (_, state, add) => {
      const unknown = strangersIn(graph, state).map(({ id }) => id);
      add({ pending: pendingIds(graph, state), unfinished: state.unfinished, ...(unknown[0] && { unknown }) });
      if (options.checkHeads) requireUpToDate(graph, state, "--check-heads");
    }),
  );
}

export function logOfTenants(
  context: Context,
  options: { readonly limit?: number } & GivenTenantOptions,
): Promise<FleetResult<TenantLog>> {
  requireLimit(options.limit);
  return withFleet(context, options, (fleet) =>
    survey<TenantLog>(fleet, "reading the tenants", async (tenant, _, add) => add(await log(tenant, options))),
  );
}

export async function checkTenants(
  context: Context,
  options: CheckOptions & GivenTenantOptions,
): Promise<FleetResult<TenantCheck> & { readonly ok: boolean }> {
  const { project } = context;
  refuseForTenants(
    { "--scratch": options.scratch, "--record-drift": options.recordDrift },
    "That is about the project, not about any one tenant, so run it by itself.",
  );
  context.readGraph();
  // A fault in the entities is no tenant's.
  if (hasDeclarations(project.settings) && hasEntities(project.settings)) {
    await project.application.exactOptions();
    await project.entities();
  }
  const { tenants } = await withFleet(context, options, (fleet) =>
    survey<TenantCheck>(fleet, "checking", async (tenant, _, add) => add(await check(tenant, options))),
  );
  return { ok: tenants.every(({ ok }) => ok), tenants };
}
