import type { ColumnType, ObjectName } from "./schema";

const MAX_NAME_BYTES = 63;

/** A name as the server stores it: cut to 63 bytes, between characters. */
export function storedName(name: string): string {
  if (name.length <= MAX_NAME_BYTES / 3 || Buffer.byteLength(name) <= MAX_NAME_BYTES) return name;
  const characters = [...name].slice(0, MAX_NAME_BYTES);
  while (Buffer.byteLength(characters.join("")) > MAX_NAME_BYTES) characters.pop();
  return characters.join("");
}

export function objectName(schema: string | undefined, name: string, defaultSchema?: string): ObjectName {
  return schema === undefined || schema === defaultSchema ? { name } : { schema, name };
}

/** TypeORM's way to write a name: `name`, or `schema.name`. */
export function splitPath(path: string): ObjectName {
  const dot = path.indexOf(".");
  return dot > 0 && dot < path.length - 1 ? { schema: path.slice(0, dot), name: path.slice(dot + 1) } : { name: path };
}

/** For maps. No name holds a NUL. */
export function nameKey({ schema, name }: ObjectName): string {
  return `${schema ?? ""}\0${name}`;
}

export function sameName(a: ObjectName, b: ObjectName): boolean {
  return a.name === b.name && a.schema === b.schema;
}

export function byName<T extends { readonly name: ObjectName }>(objects: readonly T[]): Map<string, T> {
  return new Map(objects.map((object) => [nameKey(object.name), object]));
}

/** For people. */
export function showName({ schema, name }: ObjectName): string {
  return schema === undefined ? name : `${schema}.${name}`;
}

export function showType(type: ColumnType): string {
  return typeof type === "string" ? type : showName(type.enum) + (type.array ? "[]" : "");
}

export function sameType(a: ColumnType, b: ColumnType): boolean {
  if (typeof a === "string" || typeof b === "string") return a === b;
  return a.array === b.array && sameName(a.enum, b.enum);
}

export function enumOf(type: ColumnType): ObjectName | undefined {
  return typeof type === "string" ? undefined : type.enum;
}

export function quoteName(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

export function quotePath({ schema, name }: ObjectName): string {
  return schema === undefined ? quoteName(name) : `${quoteName(schema)}.${quoteName(name)}`;
}
