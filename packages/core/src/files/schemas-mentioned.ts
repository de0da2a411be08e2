import type { Node } from "oxc-parser";
import type { Revision } from "../revision";
import { keyName, parseSource } from "./syntax";

/** The schemas in which a revision's ops name objects, as `{ schema: "name" }`. */
export function schemasMentioned({ path, source }: Revision): string[] {
  if (!source.includes("schema")) return [];
  const schemas = new Set<string>();
  const pending: unknown[] = [parseSource(path, source, "revision-file").program];
  while (pending.length > 0) {
    const next = pending.pop();
    if (typeof next !== "object" || next === null) continue;
    const node = next as Node;
    if (node.type === "ObjectExpression" && node.properties.length === 2) {
      const values = new Map(
        node.properties.flatMap((it) => (it.type === "Property" ? [[keyName(it.key), it.value]] : [])),
      );
      const schema = values.get("schema");
      if (values.has("name") && schema?.type === "Literal" && typeof schema.value === "string")
        schemas.add(schema.value);
    }
    for (const child of Object.values(next)) pending.push(child);
  }
  return [...schemas];
}
