import { indentedList, messageOf, RevgraphError } from "@revgraph/core";
import { DatabaseError, type Location, type Target } from "@revgraph/database";
import { backend } from "../backend";
import type { Context } from "../context";
import { readSettings, type Tenant } from "../project/settings";
import { suggestKey } from "../suggest";

/** A tenant, checked. One without a schema has its database to itself. */
export interface Member {
  readonly name: string;
  readonly schema?: string;
  /** Nobody has asked for that schema: the name stands in for it. */
  readonly isSchemaImplied: boolean;
  readonly home: Home;
}

/** What the tenants with one URL share. */
export interface Home extends Location {
  readonly target: Target;
}

const KEYS = ["name", "schema", "url"];

export const quoted = (name: string): string => JSON.stringify(name);

function refuse(problem: string, remedy: string): never {
  throw new RevgraphError("settings", `${problem}\n${remedy}`);
}

/** What the setting lists or finds, unchecked. */
export async function listedTenants(context: Context): Promise<readonly unknown[]> {
  const { tenants = [] } = context.project.settings;
  if (typeof tenants !== "function") return tenants;
  context.working("listing the tenants");
  const query = async <Row>(sql: string, params?: readonly unknown[]): Promise<Row[]> =>
    (await (await context.database()).rows.select(sql, params)) as Row[];
  let found: unknown;
  try {
    found = await tenants({ query });
  } catch (error) {
    if (error instanceof RevgraphError || (error instanceof DatabaseError && error.code !== "database")) throw error;
    context.signal?.throwIfAborted();
    throw new RevgraphError("settings", `the function of the tenants setting failed: ${messageOf(error)}`, {
      cause: error,
    });
  } finally {
    await context.close();
  }
  if (Array.isArray(found)) return found as unknown[];
  refuse("the function of the tenants setting gave no array", "It has to return [{ name, schema?, url? }].");
}

/** Refuses a list in which a tenant is malformed, or two are one. */
export async function membersOf(context: Context, entries: readonly unknown[]): Promise<Member[]> {
  const homes = new Map<string | undefined, Home>();
  const members = new Map<string, Member>();
  for (const [index, entry] of entries.entries()) {
    const { name, schema, url } = readTenant(entry, index, context.project.root);
    if (members.has(name)) refuse(`two tenants are named ${quoted(name)}`, "Give each a name of its own.");
    const home = homes.get(url) ?? (await homeOf(context, name, url));
    homes.set(url, home);
    const isSchemaImplied = schema == null && url == null;
    const member = { name, schema: isSchemaImplied ? name : (schema ?? undefined), isSchemaImplied, home };
    const problem = member.schema === undefined ? undefined : backend.tenantSchemaProblem(member.schema);
    if (problem) refuse(`the schema of the tenant ${quoted(name)} ${problem}`, "Give that tenant another schema.");
    // As from a char(n) column. The tenant's real schema would be left behind.
    if (member.schema !== member.schema?.trim())
      context.warn(`The schema of the tenant ${quoted(name)} begins or ends with a space, which counts as part of it.`);
    members.set(name, member);
  }
  requireApart([...members.values()], ({ home, schema }) => [home.server, home.database, schema]);
  return [...members.values()];
}

/** @param placeOf undefined where that is not known */
export function requireApart(members: readonly Member[], placeOf: (member: Member) => unknown[] | undefined): void {
  const owners = new Map<string, Member>();
  for (const member of members) {
    const place = placeOf(member);
    if (!place) continue;
    const key = JSON.stringify(place);
    const other = owners.get(key);
    if (other)
      refuse(
        `the tenants ${quoted(other.name)} and ${quoted(member.name)} are one schema of one database`,
        "Give each a schema or a database of its own.",
      );
    owners.set(key, member);
  }
}

/** In the order of the list. A tenant's exact name picks that tenant alone, whatever characters it has. */
export async function selectMembers(members: readonly Member[], globs: readonly string[]): Promise<Member[]> {
  const names = members.map(({ name }) => name);
  const known = new Set(names);
  const chosen = new Set<string>();
  for (const glob of globs) {
    const matching = known.has(glob) ? [glob] : names.filter(await matcherOf(glob));
    if (matching.length === 0)
      throw new RevgraphError("usage", `no tenant matches ${quoted(glob)}\nThe tenants are:\n${indentedList(names)}`);
    for (const name of matching) chosen.add(name);
  }
  return members.filter(({ name }) => chosen.has(name));
}

async function matcherOf(glob: string): Promise<(name: string) => boolean> {
  if (glob === "") return () => false;
  const { default: picomatch } = await import("picomatch");
  // A name is no path, so a slash or a dot in it is a character like any other.
  const flat = (text: string): string => text.replaceAll("/", "\uE000").replaceAll(".", "\uE001");
  const isMatch = picomatch(flat(glob), { flags: "s", nonegate: true });
  return (name) => isMatch(flat(name));
}

function readTenant(entry: unknown, index: number, root: string): Tenant & { url?: string } {
  const { name, schema, url } = Object(entry) as Record<string, unknown>;
  if (typeof name !== "string" || name === "")
    refuse(
      `tenant number ${index + 1} has no name that is text`,
      "Write each as { name, schema?, url? }. In a query, that may be: SELECT id::text AS name.",
    );
  const unknown = Object.keys(entry as object).find((key) => !KEYS.includes(key));
  if (unknown !== undefined)
    refuse(`the tenant ${quoted(name)} has the unknown key ${quoted(unknown)}`, suggestKey(unknown, KEYS));
  for (const [key, value] of Object.entries({ schema, url }))
    if (value != null && (typeof value !== "string" || value.trim() === ""))
      refuse(
        `the ${key} of the tenant ${quoted(name)} is ${value === "" ? "empty" : "not valid"}`,
        "Give it as text, or leave it out.",
      );
  return { name, schema: schema as Tenant["schema"], url: readSettings({ url: url ?? undefined }, root).url };
}

async function homeOf({ project }: Context, name: string, url: string | undefined): Promise<Home> {
  const target = url === undefined ? await project.target() : { url };
  try {
    return { ...backend.locate(target), target };
  } catch (error) {
    if (url === undefined || !(error instanceof DatabaseError)) throw error;
    throw new RevgraphError("settings", `for the tenant ${quoted(name)}, ${error.message}`);
  }
}
