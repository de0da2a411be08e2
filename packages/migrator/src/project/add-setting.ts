import { writeFileSync } from "node:fs";
import { relative } from "node:path";
import { nodesIn, parseSource, readTextFile, withoutTypes, type SyntaxNode } from "@revgraph/core";
import type { Project } from "./project";

/** Adds a path to the settings file, if that spells its settings out. Says whether it could. */
export function addSetting({ settingsFile, root }: Project, name: string, path: string): boolean {
  if (settingsFile === undefined) return false;
  const { text, encode } = readTextFile(settingsFile, "settings");
  const isJson = settingsFile.endsWith(".json");
  const opening = isJson ? "export default " : "";
  const { program } = parseSource(isJson ? `${settingsFile}.js` : settingsFile, opening + text, "settings");
  const settings = nodesIn(program).flatMap((node) => exportedObject(node) ?? [])[0];
  const last = settings?.type === "ObjectExpression" ? settings.properties.at(-1) : undefined;
  if (!last) return false;
  const [start, end] = [last.start - opening.length, last.end - opening.length];
  const gap = /\s*$/.exec(text.slice(0, start))?.[0] || " ";
  const entry = `${isJson ? JSON.stringify(name) : name}: ${JSON.stringify(relative(root, path).replaceAll("\\", "/"))}`;
  writeFileSync(settingsFile, encode(`${text.slice(0, end)},${gap}${entry}${text.slice(end)}`));
  return true;
}

/** Of `export default {...}`, also through `defineConfig`. */
function exportedObject(node: SyntaxNode): SyntaxNode | undefined {
  if (node.type !== "ExportDefaultDeclaration") return undefined;
  const value = withoutTypes(node.declaration);
  return value.type === "CallExpression" ? value.arguments[0] : value;
}
