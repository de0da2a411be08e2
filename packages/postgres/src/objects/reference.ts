import { borrowedColumn, isType, isView, type ObjectRef } from "@revgraph/schema-diff";
import { ident, literal, nameLiteral, qualified } from "../sql/quote";

/** How the name of a copy starts that is made only to see what the server makes of a definition. */
export const TWIN = "revgraph_twin";

/** What follows DROP and COMMENT ON. */
export function referenceTo(ref: ObjectRef): string {
  const { kind, schema, name, table, args } = ref;
  const path = table === undefined ? qualified(ref) : `${ident(name)} ON ${qualified({ schema, name: table })}`;
  return `${kind.toUpperCase()} ${path}${args ? `(${args.join(", ")})` : ""}`;
}

export function catalogOf(ref: ObjectRef<string>): string {
  if (isView(ref) || ref.kind === "index" || ref.kind === "sequence") return "pg_class";
  if (ref.kind === "trigger" || ref.kind === "policy") return `pg_${ref.kind}`;
  return isType(ref) ? "pg_type" : "pg_proc";
}

/** SQL for the object's oid, which fails if there is no such object. */
export function oidOf(ref: ObjectRef<string>): string {
  const { schema, name, table = "", args } = ref;
  const [own, owner] = [nameLiteral(ref), `${nameLiteral({ schema, name: table })}::regclass`];
  const oids: Readonly<Record<string, string>> = {
    pg_class: `${own}::text::regclass`,
    pg_type: `${own}::text::regtype`,
    pg_trigger: `(SELECT oid FROM pg_trigger WHERE tgrelid = ${owner} AND tgname = ${literal(name)})`,
    pg_policy: `(SELECT oid FROM pg_policy WHERE polrelid = ${owner} AND polname = ${literal(name)})`,
    pg_proc: args
      ? `format('%s(%s)', ${own}, array_to_string(ARRAY[${args.map(argumentType).join(", ")}]::text[], ','))::regprocedure`
      : `${own}::text::regproc`,
  };
  return `${oids[catalogOf(ref)]}::oid`;
}

/** A signature may say `players.id%TYPE`, which regprocedure does not read. */
function argumentType(sql: string): string {
  const { table, column } = borrowedColumn(sql) ?? {};
  if (!table) return literal(sql);
  return `(SELECT atttypid::regtype::text FROM pg_attribute WHERE attrelid = ${nameLiteral(table)}::regclass AND attname = ${literal(column)})`;
}
