/** A node of a tree in the server's own notation, as in `{SEQSCAN :scanrelid 1 :qual <>}`. */
export interface TreeNode {
  readonly type: string;
  /** Without the prefix that newer servers give an inherited field, as in `scan.plan.qual`. */
  readonly fields: Readonly<Record<string, TreeValue>>;
}

export type TreeValue = TreeNode | readonly TreeValue[] | string | undefined;

const TOKEN = /[(){}]|(?:\\[^]|[^\s(){}\\])+/g;

export function readNodeTree(text: string): TreeValue {
  const tokens: string[] = text.match(TOKEN) ?? [];
  let at = 0;
  const goesOn = (end: string): boolean => at < tokens.length && tokens[at] !== end;

  function read(): TreeValue {
    const token = tokens[at++];
    const value = token === "(" ? readUpTo(")") : token === "{" ? readNode() : undefined;
    if (!value) return token === "<>" ? undefined : token;
    at++;
    return value;
  }

  function readUpTo(end: string): TreeValue[] {
    const items: TreeValue[] = [];
    while (goesOn(end)) items.push(read());
    return items;
  }

  function readNode(): TreeNode {
    const type = tokens[at++] ?? "";
    const fields: Record<string, TreeValue> = {};
    while (goesOn("}")) {
      const name = read();
      // The bytes of a constant follow its length.
      if (name === "[") fields.bytes = readUpTo("]");
      // Of an array's values only the first is kept.
      else if (typeof name === "string" && name.startsWith(":") && goesOn("}") && !tokens[at]?.startsWith(":"))
        fields[name.slice(Math.max(name.lastIndexOf("."), 0) + 1)] = read();
    }
    return { type, fields };
  }

  return read();
}

export function isNode(value: TreeValue): value is TreeNode {
  return typeof value === "object" && "type" in value;
}

export function itemsOf(value: TreeValue): readonly TreeValue[] {
  return typeof value === "object" && !isNode(value) ? value : [];
}

/** Every node in and below a value. */
export function nodesBelow(value: TreeValue, found: TreeNode[] = []): TreeNode[] {
  if (isNode(value)) found.push(value);
  for (const child of isNode(value) ? Object.values(value.fields) : itemsOf(value)) nodesBelow(child, found);
  return found;
}
