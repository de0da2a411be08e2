import { literal } from "../sql/quote";

/** The part of a database that one tenant has. */
export interface Tenancy {
  readonly schema: string;
  /** The connection's own default schema. Null if there is none. */
  readonly sharedSchema: string | null;
}

/** Whether the `pg_class` row of a `revgraph_meta` is a tenant's, which has one more column. */
export function isTenantsRecord(oid: string): string {
  return `EXISTS (SELECT FROM pg_attribute WHERE attrelid = ${oid} AND attname = 'tenant')`;
}

/** A tenant's schema may have yet to be made. */
export function defaultSchemaOf(tenancy: Tenancy | undefined): string {
  return tenancy ? literal(tenancy.schema) : "current_schema()";
}

/** Selects the oids of the schemas whose catalog is read. A tenant sees all but the other tenants'. */
export function schemasSeenBy(tenancy: Tenancy | undefined): string {
  if (!tenancy) return "SELECT oid FROM pg_namespace";
  return `SELECT oid FROM pg_namespace WHERE nspname = ${literal(tenancy.schema)}
    OR oid NOT IN (SELECT relnamespace FROM pg_class meta WHERE relname = 'revgraph_meta' AND ${isTenantsRecord("meta.oid")})`;
}

const LONGEST_NAME = 63;

export function tenantSchemaProblem(name: string): string | undefined {
  // The server would cut it short, and two tenants could then be one.
  if (Buffer.byteLength(name) > LONGEST_NAME) return `is longer than ${LONGEST_NAME} bytes`;
  if (name.includes("\0") || Buffer.from(name).toString() !== name) return "has a character that no name can hold";
  const isReserved = name.startsWith("pg_") || name === "information_schema" || name === "$user";
  return isReserved ? "is one that PostgreSQL keeps for itself" : undefined;
}
