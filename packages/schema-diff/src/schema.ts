/** A table, view, index or type. Without a schema it is in the connection's default one. */
export interface ObjectName {
  readonly schema?: string;
  readonly name: string;
}

export interface Schema {
  readonly schemas: readonly string[];
  readonly extensions: readonly string[];
  readonly enums: readonly Enum[];
  readonly tables: readonly Table[];
  readonly views: readonly View[];
}

export interface Enum {
  readonly name: ObjectName;
  readonly values: readonly string[];
  /** Something that is never compared uses it: a function, a domain, a table in another schema. */
  readonly usedElsewhere?: boolean;
}

export interface Table {
  readonly name: ObjectName;
  readonly columns: readonly Column[];
  readonly constraints: readonly Constraint[];
  readonly indexes: readonly Index[];
  readonly comment?: string;
  /** Set for the kinds of table that an entity cannot create. */
  readonly form?: "partitioned" | "partition" | "inherited" | "foreign";
  readonly attached?: readonly Attached[];
}

/** Something on a table that is not compared, and that the server drops along with the table or one of the columns. */
export interface Attached {
  readonly kind: "trigger" | "policy" | "index" | "constraint";
  readonly name: string;
  readonly columns: readonly string[];
  /** The SQL that makes it again. */
  readonly definition: string;
}

/** A type in its canonical spelling, or an enum. */
export type ColumnType = string | { readonly enum: ObjectName; readonly array: boolean };

/** `serial` is a sequence that the column owns; the others are identity columns. */
export type Numbering = "serial" | "always" | "by default";

export interface Column {
  readonly name: string;
  readonly type: ColumnType;
  readonly nullable: boolean;
  /** SQL, as are all expressions here. */
  readonly default?: string;
  /** The entity's own spelling of it, where TypeORM has another: `CURRENT_TIMESTAMP` for `now()`. */
  readonly defaultAsWritten?: string;
  readonly numbering?: Numbering;
  readonly generated?: string;
  readonly collation?: string;
  readonly comment?: string;
}

export type Deferrable = "immediate" | "deferred";
export type ReferentialAction = "cascade" | "restrict" | "set null" | "set default" | "no action";

/** What constraints and indexes have in common. */
interface TablePart {
  /** Left out, the server picks one. */
  readonly name?: string;
  /** Present when the entity gives no name: what its naming strategy would call such a part of that table. */
  readonly generateName?: (table: string, columns: readonly string[], references?: ForeignKey["references"]) => string;
  /** From the database: the columns that it involves, and the SQL that makes it. */
  readonly uses?: readonly string[];
  readonly definition?: string;
  /** It has features that an entity cannot declare. */
  readonly exotic?: boolean;
  /** A constraint added as NOT VALID, or an index whose build failed. */
  readonly notValid?: boolean;
  /** The server leaves it out of a new table, since another key says the same. */
  readonly redundant?: boolean;
}

export interface Key extends TablePart {
  readonly kind: "primaryKey" | "unique";
  readonly columns: readonly string[];
  readonly deferrable?: Deferrable;
}

export interface Check extends TablePart {
  readonly kind: "check";
  readonly expression: string;
}

export interface Exclusion extends TablePart {
  readonly kind: "exclusion";
  /** What follows EXCLUDE. */
  readonly expression: string;
  readonly deferrable?: Deferrable;
}

export interface ForeignKey extends TablePart {
  readonly kind: "foreignKey";
  readonly columns: readonly string[];
  /** With no columns, the table's primary key. */
  readonly references: { readonly table: ObjectName; readonly columns: readonly string[] };
  readonly onDelete?: ReferentialAction;
  readonly onUpdate?: ReferentialAction;
  readonly deferrable?: Deferrable;
  /** From the database: the unique index of the other table on which it rests. */
  readonly restsOn?: string;
}

export type Constraint = Key | Check | Exclusion | ForeignKey;

export type IndexKey =
  | string
  | (({ readonly column: string } | { readonly expression: string }) & {
      readonly order?: "asc" | "desc";
      readonly nulls?: "first" | "last";
      readonly opclass?: string;
    });

export interface Index extends TablePart {
  readonly kind: "index";
  readonly columns: readonly IndexKey[];
  readonly unique?: boolean;
  /** Left out for btree. */
  readonly using?: string;
  readonly where?: string;
  readonly include?: readonly string[];
}

export type Part = Constraint | Index;

export interface View {
  readonly name: ObjectName;
  readonly query: string;
  readonly materialized: boolean;
  readonly indexes: readonly Index[];
  /** From the database: its columns, and the relations and columns that it reads. */
  readonly columns?: readonly Column[];
  readonly reads?: readonly { readonly relation: ObjectName; readonly column?: string }[];
  readonly attached?: readonly Attached[];
}
