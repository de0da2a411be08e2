import { applyEdits, type Edit } from "./compile";
import type { Slice } from "./slice";
import type { Source } from "./sources";
import type { View } from "./tsc";

/** Put before the specifier of an import that tsc need not follow. It takes the names of such an import for values. */
export const UNREAD = "revgraph-unread:/";

export interface Change {
  /** With these, the file is shown whole. */
  readonly edits?: readonly Edit[];
  readonly ending: string;
}

/** Each file cut down to its statements in the slice. */
export function viewOf(slice: Slice, changes: ReadonlyMap<Source, Change>): View {
  for (const source of changes.keys()) slice.include(source);
  const texts = [...slice.files].map(([source, { parts, specifiers }]) => {
    const { edits, ending = "" } = changes.get(source) ?? {};
    const marks = source.specifiers
      .filter(({ value }) => !specifiers.has(value))
      .map(({ start }) => ({ start: start + 1, end: start + 1, text: UNREAD }));
    if (edits) return [source.path, `${applyEdits(source.text, [...marks, ...edits])}\n${ending}`];
    const statements = [...new Map([...parts].map(({ start, end }) => [start, end]))]
      .sort(([a], [b]) => a - b)
      .map(([start, end]) => {
        const inside = marks.filter((it) => it.start > start && it.start < end);
        const shifted = inside.map((it) => ({ ...it, start: it.start - start, end: it.end - start }));
        return applyEdits(source.text.slice(start, end), shifted);
      });
    // An import keeps the file a module. So would `export {}`, but that hides names of a declaration file.
    return [source.path, [...statements, source.isModule ? `import "${UNREAD}";` : "", ending].join("\n")];
  });
  return { texts: Object.fromEntries(texts), globals: slice.needsLibrary ? "standard" : "none" };
}

/** The real program, as its files were when the keys were made. Only the endings of the changes count. */
export function wholeView(files: Iterable<Source>, changes: ReadonlyMap<Source, Change>): View {
  const texts = [...files, ...changes.keys()].map((it) => [it.path, `${it.text}\n${changes.get(it)?.ending ?? ""}`]);
  return { texts: Object.fromEntries(texts) };
}
