import { showType } from "../names";
import type { Column, ColumnType } from "../schema";

const ALIASES = new Map(
  Object.entries({
    int: "integer",
    int2: "smallint",
    int4: "integer",
    int8: "bigint",
    bool: "boolean",
    decimal: "numeric",
    float: "double precision",
    float4: "real",
    float8: "double precision",
    character: "char",
    "character varying": "varchar",
    "bit varying": "varbit",
    "time without time zone": "time",
    "time with time zone": "timetz",
    "timestamp without time zone": "timestamp",
    "timestamp with time zone": "timestamptz",
  }),
);

/** Each serial pseudo-type, and the type that it gives the column. */
export const SERIAL_TYPES: ReadonlyMap<string, string> = new Map([
  ["smallserial", "smallint"],
  ["serial", "integer"],
  ["bigserial", "bigint"],
]);

/** The serial pseudo-type that declares the column, if it is one. */
export function serialTypeOf({ numbering, type }: Pick<Column, "numbering" | "type">): string | undefined {
  return numbering === "serial" ? [...SERIAL_TYPES].find(([, base]) => base === type)?.[0] : undefined;
}

const TYPE = /^([a-z][a-z\d_ ]*?)\s*(?:\(([^)]*)\))?( with(?:out)? time zone)?((?:\[\d*\])+| array)?$/;

/** One short spelling for each type, such as `varchar(80)` or `timestamptz(3)[]`. Quoted names stay as they are. */
export function canonicalType(written: string): string {
  const [, first, list, zone = "", array] = TYPE.exec(written.trim().toLowerCase()) ?? [];
  if (first === undefined) return written;
  let base = ALIASES.get(first + zone) ?? first + zone;
  let modifiers = list?.replaceAll(" ", "");
  if (first === "float" && modifiers) [base, modifiers] = [Number(modifiers) <= 24 ? "real" : base, undefined];
  if (base === "char" || base === "bit") modifiers ??= "1";
  if (base === "numeric" && modifiers && !modifiers.includes(",")) modifiers += ",0";
  if (base === "geography" && modifiers && !modifiers.includes(",")) modifiers += ",4326";
  if (base === "geometry") modifiers = modifiers?.replace(/,0$/, "").replace(/^geometry$/, "");
  return base + (modifiers ? `(${modifiers})` : "") + (array ? "[]" : "");
}

/** `varchar` for `varchar(80)`. */
export function withoutModifiers(type: string): string {
  return type.replace(/\([^)"]*\)(?=(\[\])?$)/, "");
}

export function isJsonType(type: ColumnType): boolean {
  return type === "json" || type === "jsonb";
}

/** Whether every value fits, and whether the server can leave the stored rows as they are. */
export function conversion(from: ColumnType, to: ColumnType): { alwaysFits: boolean; rewrites: boolean } {
  if (typeof from !== "string" || typeof to !== "string") return { alwaysFits: to === "text", rewrites: true };
  const split = (type: string): [string, number[]] => [
    withoutModifiers(type),
    /\((.*)\)/.exec(type)?.[1]?.split(",").map(Number) ?? [],
  ];
  const [fromBase, [fromSize = Infinity, fromScale = 0]] = split(from);
  const [toBase, [toSize = Infinity, toScale = 0]] = split(to);
  const isText = (base: string): boolean => base === "text" || base === "varchar";
  if (isText(fromBase) && isText(toBase)) return { alwaysFits: toSize >= fromSize, rewrites: toSize < fromSize };
  if (fromBase === toBase && [fromSize, toSize].some(Number.isNaN))
    return { alwaysFits: to === toBase, rewrites: true };
  if (fromBase === toBase) {
    const alwaysFits = toSize === Infinity || (toScale >= fromScale && toSize - toScale >= fromSize - fromScale);
    const relabels =
      /^(numeric|varbit|interval|time(stamp)?(tz)?)$/.test(toBase) && (toSize === Infinity || toScale === fromScale);
    return { alwaysFits: alwaysFits && toBase !== "bit", rewrites: from !== to && !(alwaysFits && relabels) };
  }
  const widening = ["smallint", "integer", "bigint", "numeric"];
  const widens = widening.includes(from) && widening.indexOf(to) > widening.indexOf(from);
  return { alwaysFits: widens || (isText(toBase) && toSize === Infinity && !from.endsWith("[]")), rewrites: true };
}

/** Whether the server's cast between the two reads the session's time zone. */
export function dependsOnTimeZone(from: ColumnType, to: ColumnType): boolean {
  const [a, b] = [from, to].map((type) => (typeof type === "string" ? withoutModifiers(type).replace("[]", "") : ""));
  return (
    a !== b && ["timestamptz", "timetz", "tstzrange", "tstzmultirange"].some((zoned) => a === zoned || b === zoned)
  );
}

/** Whether a foreign key or a condition that holds for the one type holds for the other. */
export function compareAlike(a: ColumnType, b: ColumnType): boolean {
  const [first, second] = [a, b].map((type) =>
    type === "smallint" || type === "bigint" ? "integer" : withoutModifiers(showType(type)),
  );
  return first === second;
}

/** Equal for types that hold the same sort of key. */
export function typeFamily(type: ColumnType): string {
  const base = typeof type === "string" ? withoutModifiers(type) : "text";
  if (["smallint", "integer", "bigint", "numeric"].includes(base)) return "number";
  return ["varchar", "char", "citext"].includes(base) ? "text" : base;
}
