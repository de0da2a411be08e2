import type { Declaration, Definition, ObjectName, ObjectRef } from "@revgraph/schema-diff";
import type { AlterTableStmt, CreateSeqStmt } from "libpg-query";
import { ident, literal, qualified, words } from "../sql/quote";
import { parseStatements, type SyntaxTree } from "../sql/syntax-tree";
import { StatementText } from "./statement-text";
import { dotted, nodes, optionsOf, relationName, strings, typeText, usesIn } from "./tree-parts";

/** What a statement says, as far as it is about an object. */
export type Said = Omit<Declaration, "place" | "comments">;

/** A statement that is valid, and no declaration. */
export class Unsupported extends Error {
  constructor(problem: string, remedy: string) {
    super(`${problem}\n${remedy}`);
  }
}

const IN_A_REVISION = "Put it in a revision, with op.execute.";

/** The one object that `op.createObject` or `op.replaceObject` is given. */
export async function readDefinition(sql: string): Promise<Definition> {
  const statements = await parseStatements(sql);
  const [only, second] = statements.flatMap(({ tree, sql }) => saidBy(tree, sql));
  if (!only || second) throw new TypeError("the SQL has to be one statement, about one object");
  if (only.isOff || only.ref.kind === "schema" || only.ref.kind === "partitioning")
    throw new TypeError("the SQL makes no object of the kinds that this call is for. Use op.execute");
  return only as Definition;
}

export function saidBy(tree: SyntaxTree, sql: string): Said[] {
  if (tree.AlterTableStmt) return switches(tree.AlterTableStmt, sql);
  const said = described(tree, new StatementText(sql));
  return [{ sql, ...usesIn(tree), ...said }];
}

function described(tree: SyntaxTree, text: StatementText): Partial<Said> & Pick<Said, "ref"> {
  const { CreateFunctionStmt: routine, CreateTrigStmt: trigger, CreatePolicyStmt: policy, IndexStmt: index } = tree;
  const { ViewStmt: view, CreateTableAsStmt: stored, CreateExtensionStmt: extension, CreateStmt: table } = tree;
  const within = (kind: ObjectRef["kind"], name = "", on: ObjectName): Pick<Said, "ref" | "on"> => ({
    ref: { kind, schema: on.schema, name, table: on.name },
    on,
  });
  if (routine) {
    const kind = routine.is_procedure ? "procedure" : "function";
    const args = nodes(routine.parameters).flatMap(({ FunctionParameter: it = {} }) =>
      it.mode === "FUNC_PARAM_OUT" || it.mode === "FUNC_PARAM_TABLE" ? [] : typeText(it.argType),
    );
    return {
      ref: { kind, ...dotted(strings(routine.funcname)), args },
      inPlace: [`CREATE OR REPLACE ${text.from(kind)}`],
    };
  }
  if (trigger) return within("trigger", trigger.trigname, relationName(trigger.relation));
  if (policy) {
    const roles = nodes(policy.roles).flatMap(({ RoleSpec }) => RoleSpec?.rolename ?? []);
    return { ...within("policy", policy.policy_name, relationName(policy.table)), roles };
  }
  if (index) {
    if (index.idxname === undefined)
      throw new Unsupported("the index has no name, by which to find it again", "Write: CREATE INDEX <name> ON ...");
    refuseIf(index.tableSpace !== undefined, "TABLESPACE");
    refuseIf(!index.relation?.inh, "ON ONLY");
    const on = relationName(index.relation);
    return { ref: { kind: "index", schema: on.schema, name: index.idxname }, on, isUnique: index.unique };
  }
  if (view) {
    refuseIf(view.view?.relpersistence !== "p", "TEMPORARY");
    if (text.has("recursive", "view"))
      throw new Unsupported("CREATE RECURSIVE VIEW is not supported", "Write: CREATE VIEW ... AS WITH RECURSIVE ...");
    return { ref: { kind: "view", ...relationName(view.view) }, inPlace: [`CREATE OR REPLACE ${text.from("view")}`] };
  }
  if (stored?.objtype === "OBJECT_MATVIEW") {
    refuseIf((stored.into?.tableSpaceName ?? stored.into?.accessMethod) !== undefined, "TABLESPACE or USING");
    return { ref: { kind: "materialized view", ...relationName(stored.into?.rel) } };
  }
  if (tree.CreateSeqStmt) return sequence(tree.CreateSeqStmt, text);
  if (tree.CreateDomainStmt) return { ref: { kind: "domain", ...dotted(strings(tree.CreateDomainStmt.domainname)) } };
  if (tree.CompositeTypeStmt) {
    const attributes = nodes(tree.CompositeTypeStmt.coldeflist).map(({ ColumnDef }) => ColumnDef?.colname ?? "");
    return { ref: { kind: "type", ...relationName(tree.CompositeTypeStmt.typevar) }, attributes };
  }
  if (extension) {
    const { extname: name = "" } = extension;
    const options = optionsOf(extension.options);
    const [schema, version] = [options.get("schema"), options.get("new_version")];
    const inPlace = [
      ...(schema === undefined ? [] : [`SET SCHEMA ${ident(schema)}`]),
      ...(version === undefined ? [] : [`UPDATE TO ${literal(version)}`]),
    ].map((action) => `ALTER EXTENSION ${ident(name)} ${action}`);
    return { ref: { kind: "extension", name }, within: schema, inPlace };
  }
  const { schemaname, authrole, schemaElts } = tree.CreateSchemaStmt ?? {};
  if (schemaname !== undefined && !authrole && !schemaElts)
    return { ref: { kind: "schema", name: schemaname }, within: schemaname };
  if (table?.partspec && !table.tableElts && !table.inhRelations && !table.options && !table.tablespacename) {
    const partitionBy = new StatementText(text.afterName("table")).from("by").slice("by".length).trim();
    return { ref: { kind: "partitioning", ...relationName(table.relation) }, partitionBy };
  }
  throw unsupported(tree, text.sql);
}

function refuseIf(isThere: boolean, clause: string): void {
  if (isThere)
    throw new Unsupported(`${clause} is not supported here`, "Leave that out. A revision can set it, with op.execute.");
}

/** ALTER SEQUENCE leaves alone what it does not name, so it has to name the defaults. */
function sequence(statement: CreateSeqStmt, text: StatementText): Pick<Said, "ref" | "inPlace"> {
  const options = optionsOf(statement.options);
  refuseIf(statement.sequence?.relpersistence !== "p", "TEMPORARY or UNLOGGED");
  refuseIf(options.has("restart"), "RESTART");
  if (options.has("owned_by"))
    throw new Unsupported(
      "a sequence that a column owns is the entity's",
      "Leave out OWNED BY, or have the entity generate the column.",
    );
  const countsDown = options.get("increment")?.startsWith("-");
  const start = countsDown ? (options.get("maxvalue") ?? -1) : (options.get("minvalue") ?? 1);
  const defaults = Object.entries({
    as: "AS bigint",
    increment: "INCREMENT 1",
    minvalue: "NO MINVALUE",
    maxvalue: "NO MAXVALUE",
    start: `START ${start}`,
    cache: "CACHE 1",
    cycle: "NO CYCLE",
  }).map(([option, sql]) => !options.has(option) && sql);
  const name = relationName(statement.sequence);
  return {
    ref: { kind: "sequence", ...name },
    inPlace: [words("ALTER SEQUENCE", qualified(name), ...defaults, text.afterName("sequence"))],
  };
}

const SWITCHES: Readonly<Record<string, [ObjectRef["kind"], string, isOff: boolean]>> = {
  AT_EnableRowSecurity: ["row security", "ENABLE", false],
  AT_DisableRowSecurity: ["row security", "DISABLE", true],
  AT_ForceRowSecurity: ["forced row security", "FORCE", false],
  AT_NoForceRowSecurity: ["forced row security", "NO FORCE", true],
};

function switches({ relation, cmds }: AlterTableStmt, sql: string): Said[] {
  const on = relationName(relation);
  return nodes(cmds).map(({ AlterTableCmd }, _, all) => {
    const [kind, verb, isOff] = SWITCHES[AlterTableCmd?.subtype ?? ""] ?? [];
    if (!kind)
      throw new Unsupported("of ALTER, only the switches for row level security can be declared", IN_A_REVISION);
    const own = all.length === 1 ? sql : `ALTER TABLE ${qualified(on)} ${verb} ROW LEVEL SECURITY`;
    return { ref: { kind, ...on }, sql: own, on, uses: [on], isOff };
  });
}

function unsupported(tree: SyntaxTree, sql: string): Unsupported {
  const problem = `this statement cannot be declared: ${sql.split(/\s+/).slice(0, 4).join(" ").slice(0, 60)}`;
  if (tree.DropStmt)
    return new Unsupported(problem, "Leave it out. The files say what exists, and autogenerate works out the drops.");
  if (tree.CreateEnumStmt)
    return new Unsupported(problem, "Declare the enum on an entity's column, or make it with op.createEnum.");
  if (tree.CreateStmt?.partbound)
    return new Unsupported(problem, "Make the partition in a revision, with op.createPartition.");
  if (tree.CreateStmt)
    return new Unsupported(
      problem,
      "Tables come from entities. To partition one, write: CREATE TABLE <name> () PARTITION BY ...",
    );
  return new Unsupported(
    problem,
    `${IN_A_REVISION} The files hold functions, procedures, triggers, policies, row level security, indexes, views, sequences, domains, composite types, extensions, and their comments.`,
  );
}
