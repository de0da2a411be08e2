import { RevgraphError } from "@revgraph/core";
import type { Context } from "../context";
import { DEFAULT_CONCURRENCY, Fleet } from "./fleet";
import { listedTenants, membersOf, selectMembers, type Member } from "./tenants";

/** Makes a command work on tenants, in place of the configured database. */
export type TenantOptions = ({ readonly allTenants: true } | { readonly tenant: string | readonly string[] }) & {
  /** How many tenants at a time on each server. Default: 4. */
  readonly concurrency?: number;
  /** Go on after a tenant has failed. */
  readonly keepGoing?: boolean;
};

export interface GivenTenantOptions {
  readonly allTenants?: boolean;
  readonly tenant?: string | readonly string[];
  readonly concurrency?: number;
  readonly keepGoing?: boolean;
}

export const TENANT_KEYS = ["allTenants", "tenant", "concurrency", "keepGoing"];

function usage(problem: string, remedy: string): never {
  throw new RevgraphError("usage", `${problem}\n${remedy}`);
}

export function namesTenants({ allTenants, tenant, concurrency, keepGoing }: GivenTenantOptions): boolean {
  if (allTenants || tenant !== undefined) return true;
  if (concurrency === undefined && !keepGoing) return false;
  usage(`${keepGoing ? "--keep-going" : "--concurrency"} is for tenants`, "Add --all-tenants or --tenant <glob>.");
}

/** @param given by flag, whether it is given */
export function refuseForTenants(given: Readonly<Record<string, unknown>>, remedy: string): void {
  const flag = Object.keys(given).find((name) => given[name]);
  if (flag) usage(`${flag} does not go with --all-tenants or --tenant`, remedy);
}

/** Whatever is wrong with the choice or the list is refused before the command starts. */
export async function withFleet<T>(
  context: Context,
  options: GivenTenantOptions,
  command: (fleet: Fleet) => Promise<T>,
): Promise<T> {
  const { allTenants, tenant, concurrency = DEFAULT_CONCURRENCY } = options;
  const globs = [tenant ?? []].flat();
  if (allTenants && tenant !== undefined) usage("--all-tenants and --tenant do not go together", "Pick one.");
  if (!allTenants && (globs.length === 0 || globs.some((glob) => typeof glob !== "string")))
    usage("--tenant needs a name or a glob", 'Write it as --tenant acme, or --tenant "eu_*".');
  if (!Number.isSafeInteger(concurrency) || concurrency < 1)
    usage("the concurrency is not a whole number above 0", "Write it as --concurrency 8.");
  if (context.project.settings.tenants === undefined)
    throw new RevgraphError("settings", 'no tenants are named\nList them in the settings: tenants: [{ name: "acme" }]');
  const members = await membersOf(context, await listedTenants(context));
  if (members.length === 0)
    throw new RevgraphError(
      "settings",
      "the list of tenants is empty\nCheck the tenants setting, and the database that its query asks.",
    );
  return withMembers(context, allTenants ? members : await selectMembers(members, globs), concurrency, command);
}

export async function withMembers<T>(
  context: Context,
  members: readonly Member[],
  concurrency: number,
  command: (fleet: Fleet) => Promise<T>,
): Promise<T> {
  const fleet = new Fleet(context, members, concurrency);
  try {
    await fleet.requireApart();
    return await command(fleet);
  } finally {
    await fleet.close();
  }
}
