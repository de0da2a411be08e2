import { objectName, showName } from "../names";
import type { ObjectName } from "../schema";
import { canonicalType, withoutModifiers } from "../sql/column-type";
import { tokenize } from "../sql/tokens";

/** What the `objects` files can declare, by the key with which `op` names one. */
export const OBJECT_KINDS = {
  function: "function",
  procedure: "procedure",
  trigger: "trigger",
  policy: "policy",
  rowSecurity: "row security",
  forcedRowSecurity: "forced row security",
  index: "index",
  view: "view",
  materializedView: "materialized view",
  sequence: "sequence",
  domain: "domain",
  type: "type",
  extension: "extension",
} as const;

export type ObjectKind = (typeof OBJECT_KINDS)[keyof typeof OBJECT_KINDS];

/** Row security has the name of its table. */
export interface ObjectRef<Kind extends string = ObjectKind> extends ObjectName {
  readonly kind: Kind;
  /** For what is named within a table, which is then the one that has the schema. */
  readonly table?: string;
  /** The types of a routine's arguments, as SQL. */
  readonly args?: readonly string[];
}

/** A routine, or else a relation or type, that some SQL names. */
export interface Use extends ObjectName {
  readonly isRoutine?: boolean;
}

/** One statement that makes an object. */
export interface Definition<Kind extends string = ObjectKind> {
  readonly ref: ObjectRef<Kind>;
  readonly sql: string;
  /** The table or view that the object is attached to. */
  readonly on?: ObjectName;
  /** What has to exist for the statement to run. A body that is a string is not read. */
  readonly uses?: readonly Use[];
  /** The statements that give an existing object this definition. */
  readonly inPlace?: readonly string[];
  readonly roles?: readonly string[];
  /** The schema that an extension is to be in. */
  readonly within?: string;
  readonly isUnique?: boolean;
  /** A `*` makes the object follow the columns of what it reads. */
  readonly selectsAll?: boolean;
  /** The columns whose types a routine takes, with `%TYPE`. */
  readonly borrows?: readonly { readonly table: ObjectName; readonly column: string }[];
  /** The object's label as the statement spells it, where `ref` leaves out the default schema. */
  readonly spelt?: string;
  /** Of a composite type. */
  readonly attributes?: readonly string[];
  /** What follows PARTITION BY. */
  readonly partitionBy?: string;
}

export interface Comment {
  readonly column?: string;
  readonly text: string;
}

/** A schema is only made sure of, and a table's partitioning is made with the table. */
export interface Declaration extends Definition<ObjectKind | "schema" | "partitioning"> {
  /** The file and line. */
  readonly place: string;
  readonly comments: readonly Comment[];
  /** The statement switches row security off. */
  readonly isOff?: boolean;
}

export interface Need {
  readonly id: string;
  readonly column?: string;
}

/** Any object of a database, or a property that takes a statement of its own. */
export interface StoredObject {
  readonly id: string;
  readonly ref: ObjectRef<string>;
  /** The object's schema, also if that is the default one. Absent for what belongs to the whole database. */
  readonly home?: string;
  /** The table or view with which the server drops the object. */
  readonly partOf?: string;
  readonly needs: readonly Need[];
  /** Empty for what comes with another object, and absent for what cannot be made. */
  readonly sql?: string;
  readonly drop?: string;
  readonly comments: readonly (Comment & { readonly sql: string })[];
  /** Present if the owner is not the one that a new object would have. */
  readonly ownerSql?: string;
  /** Those that the object names: its owner, or whom a policy is for. */
  readonly roles: readonly string[];
  /**
   * `op` can say all of the object without SQL. For a sequence: a serial column would make just that one. For a
   * routine: its body is a string. For a materialized view: it is filled.
   */
  readonly isPlain?: boolean;
  readonly isUnique?: boolean;
  /** The object comes from the table that its own is a partition of. */
  readonly isInherited?: boolean;
  /** The object is an index, or has one. */
  readonly isIndexed?: boolean;
  /** The expression of a default, the key of a partitioning, the bounds of a partition, or an extension's statement with its schema. */
  readonly clause?: string;
  /** For a partition, and for the step that attaches one. */
  readonly parent?: string;
  /** The statement that makes a view with its columns alone, or a domain without its default and checks. */
  readonly shell?: string;
  /** Only a superuser can make the object, which the connected role is not. */
  readonly isGiven?: boolean;
  /** The columns of a composite type. */
  readonly attributes?: readonly string[];
}

export const nameOf = ({ ref }: StoredObject): ObjectName => objectName(ref.schema, ref.name);

/** Those that the object needs, as far as they are among `byId`. */
export function neededBy({ needs }: StoredObject, byId: ReadonlyMap<string, StoredObject>): StoredObject[] {
  return needs.flatMap(({ id }) => byId.get(id) ?? []);
}

export function isDeclarable(ref: ObjectRef<string>): ref is ObjectRef {
  return Object.values<string>(OBJECT_KINDS).includes(ref.kind);
}

export const isRoutine = ({ kind }: ObjectRef<string>): boolean => kind === "function" || kind === "procedure";
export const isView = ({ kind }: ObjectRef<string>): boolean => kind === "view" || kind === "materialized view";
export const isType = ({ kind }: ObjectRef<string>): boolean => kind === "domain" || kind === "type";
export const isSwitch = ({ kind }: ObjectRef<string>): boolean =>
  kind === "row security" || kind === "forced row security";

/** Such as `function add(integer, integer)` or `trigger touched on players`. Revisions store these, so they may not change. */
export function labelOf(ref: ObjectRef<string>): string {
  const { kind, schema, name, table, args } = ref;
  if (table !== undefined) return `${kind} ${name} on ${showName({ schema, name: table })}`;
  if (isSwitch(ref)) return `${kind} on ${showName(ref)}`;
  return `${kind} ${showName(ref)}${args ? `(${args.map(showArgument).join(", ")})` : ""}`;
}

/** One spelling for each type. */
function showArgument(sql: string): string {
  const words = tokenize(sql).map(({ value }) => value);
  const dot = words.lastIndexOf(".");
  const base = words
    .slice(dot + 1)
    .filter((word) => word !== "[" && word !== "]")
    .join(" ");
  const bare = /[A-Z]/.test(base) ? base : withoutModifiers(canonicalType(base));
  const schema = dot > 0 && words[dot - 1] !== "pg_catalog" ? `${words[dot - 1]}.` : "";
  return schema + (bare === "bpchar" ? "char" : bare) + (words.includes("[") ? "[]" : "");
}

/** Equal for an object and one that can take its place: a routine with other arguments, or the other kind of view. */
export function placeOf(ref: ObjectRef<string>): string {
  return labelOf({ ...ref, args: undefined, kind: isRoutine(ref) ? "function" : isView(ref) ? "view" : ref.kind });
}
