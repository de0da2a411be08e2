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
  /** The tables that it is a partition of, or inherits from. */
  readonly parents?: readonly ObjectName[];
  /** The columns by which it is partitioned. */
  readonly partitionKey?: readonly string[];
  /** For a new table: what follows PARTITION BY. */
  readonly partitionBy?: string;
  readonly attached?: readonly Attached[];
  /** The columns that the settings leave out. */
  readonly ignoredColumns?: readonly Column[];
  /** From the database, the foreign keys that the settings leave out. From an entity, its relations that have no constraint. */
  readonly looseKeys?: readonly ForeignKey[];
  /** Of a materialized-path tree: the column that has the keys of each row's ancestors. */
  readonly pathColumn?: string;
  /** TypeORM may have made the table already. */
  readonly ifMissing?: boolean;
}

/** Something on a table that is not compared, and that the server drops along with the table or one of the columns. */
export interface Attached {
  readonly kind: "trigger" | "policy" | "rule" | "statistics" | "default" | "index" | "constraint" | "foreign key";
  readonly name: string;
  readonly columns: readonly string[];
  /** The SQL that makes it again. */
  readonly definition: string;
}

/** A property that no entity can declare, such as a grant or a replica identity, of a relation or enum or one of its members. */
export interface Extra {
  /** The `name` of a sequence is that of its column. */
  readonly of: "itself" | "column" | "sequence" | "part" | "attached";
  readonly name: string;
  /** For a part of a partitioned table: the partition whose own index has the property. */
  readonly partition?: string;
  /** For people. */
  readonly what: string;
  /** SQL that gives the property to a new object, with `%1$s` and so on for `names`. Absent where none is known. */
  readonly template?: string;
  /** As SQL: the table, the object's own name, that name with its schema, the property's value, and the kind of table. */
  readonly names?: readonly (string | null)[];
  /** Whose rights these are. */
  readonly role?: string;
  /** The object's `definition` has the property too. */
  readonly isInDefinition: boolean;
}

/** A type in its canonical spelling, or an enum. */
export type ColumnType = string | { readonly enum: ObjectName; readonly array: boolean };

/** `serial` is a sequence that the column owns; the others are identity columns. */
export type Numbering = "serial" | "always" | "by default";

export interface Column {
  readonly name: string;
  /** For a column of a domain, the base type. */
  readonly type: ColumnType;
  readonly domain?: { readonly type: string; readonly isRequired: boolean; readonly default?: string };
  readonly nullable: boolean;
  /** SQL, as are all expressions here. */
  readonly default?: string;
  /** The entity's own spelling of it, where TypeORM has another: `CURRENT_TIMESTAMP` for `now()`. */
  readonly defaultAsWritten?: string;
  readonly numbering?: Numbering;
  /** The column owns a sequence, and its default does not draw on that. */
  readonly hasIdleSequence?: boolean;
  readonly generated?: string;
  readonly collation?: string;
  readonly comment?: string;
  /** The column comes from a parent table. With `also`, its own table declares it too, and would keep it. */
  readonly inherited?: "only" | "also";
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
  /** The part comes from a parent table, and changes only there. */
  readonly inherited?: boolean;
}

interface IndexFeatures {
  readonly include?: readonly string[];
  readonly nullsNotDistinct?: boolean;
}

export interface Key extends TablePart, IndexFeatures {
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
  readonly match?: "full";
  /** From an entity: what its naming strategy would call the join column, if that referred to the given column. */
  readonly columnNamesFor?: (referenced: string) => string[];
  /** From the database: the unique index of the other table on which it rests. */
  readonly restsOn?: string;
}

export type Constraint = Key | Check | Exclusion | ForeignKey;

interface KeyOptions {
  readonly order?: "asc" | "desc";
  readonly nulls?: "first" | "last";
  readonly opclass?: string;
}

export type IndexKey = string | (({ readonly column: string } | { readonly expression: string }) & KeyOptions);

export interface Index extends TablePart, IndexFeatures {
  readonly kind: "index";
  readonly columns: readonly IndexKey[];
  readonly unique?: boolean;
  /** Left out for btree. */
  readonly using?: string;
  readonly where?: string;
  /** From an entity, which asks for it to be built without blocking writes. */
  readonly isConcurrent?: boolean;
  /** From the database, for each of `columns`. They stand apart, since an entity's index matches whatever they are. */
  readonly keyOptions?: readonly KeyOptions[];
}

export type Part = Constraint | Index;

export interface View {
  readonly name: ObjectName;
  readonly query: string;
  /** From an entity that binds a Date, whose query may be another on each load: the query with a word for each Date. */
  readonly timelessQuery?: string;
  readonly materialized: boolean;
  readonly indexes: readonly Index[];
  /** From the database: the query ends in WITH CHECK OPTION. */
  readonly checksRows?: boolean;
  /** From the database: its columns, and the relations and columns that it reads. */
  readonly columns?: readonly Column[];
  readonly reads?: readonly { readonly relation: ObjectName; readonly column?: string }[];
  readonly attached?: readonly Attached[];
}
