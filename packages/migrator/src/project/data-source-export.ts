import { types } from "node:util";
import { displayPath, messageOf, RevgraphError } from "@revgraph/core";
import type { DataSource, DataSourceOptions } from "typeorm";

export function isDataSource(value: unknown): value is DataSource {
  return (value as { "@instanceof"?: symbol } | null | undefined)?.["@instanceof"] === Symbol.for("DataSource");
}

function isOptions(value: unknown): value is DataSourceOptions {
  return typeof value === "object" && value !== null && typeof (value as { type?: unknown }).type === "string";
}

/** The options of the one data source that a module exports, as an instance, a promise, a function or plain options. */
export async function pickDataSource(
  exported: unknown,
  path: string,
  name: string | undefined,
): Promise<DataSourceOptions> {
  const file = displayPath(path);
  const isSingle =
    isDataSource(exported) || isOptions(exported) || types.isPromise(exported) || typeof exported === "function";
  const all: [string, unknown][] = isSingle ? [["default", exported]] : Object.entries(exported ?? {});
  const wanted = all.filter(([key]) => name === undefined || key === name);
  const settle = async ([key, value]: [string, unknown]): Promise<[string, unknown]> => {
    try {
      return [key, await (typeof value === "function" ? value() : value)];
    } catch (error) {
      if (error instanceof RevgraphError) throw error;
      throw new RevgraphError("data-source", `the export ${key} of ${file} failed: ${messageOf(error)}`, {
        cause: error,
      });
    }
  };
  const isUsable = ([, value]: [string, unknown]): boolean => isDataSource(value) || isOptions(value);
  let found = (await Promise.all(wanted.filter(([, value]) => typeof value !== "function").map(settle))).filter(
    isUsable,
  );
  // A function is called only if it is plainly the one that is meant. One that is named may have optional parameters.
  const factories = wanted.filter(
    ([key, value]) => typeof value === "function" && (name !== undefined || (value.length === 0 && key === "default")),
  );
  if (found.length === 0) found = (await Promise.all(factories.map(settle))).filter(isUsable);

  const instances = found.filter(([, value]) => isDataSource(value));
  const candidates = new Map((instances.length > 0 ? instances : found).map(([key, value]) => [value, key]));
  const [first] = candidates.keys();
  if (candidates.size === 1) return isDataSource(first) ? first.options : (first as DataSourceOptions);
  const names = [...candidates.values()];
  const exports = all.length > 0 ? `It exports ${all.map(([key]) => key).join(", ")}. ` : "";
  throw new RevgraphError(
    "data-source",
    candidates.size > 1
      ? `${file} exports ${names.length} data sources: ${names.join(", ")}\nPick one, as in --data-source "${file}#${names[0]}".`
      : `${file} exports no data source${name === undefined ? "" : ` called ${name}`}\n${exports}Write: export default new DataSource({ ... });`,
  );
}
