import { isNode, itemsOf, type TreeValue } from "./node-tree";

const INTEGER_TYPES: readonly TreeValue[] = ["20", "21", "23"];
/** In the bytes of an array. */
const [DIMENSIONS_AT, LENGTHS_AT, HEADER_LENGTH] = [4, 16, 40];

/** The value of a plan's expression, if that is a constant integer. */
export function integerIn(value: TreeValue): number | undefined {
  if (!isNode(value) || !INTEGER_TYPES.includes(value.fields.consttype) || !value.fields.bytes) return undefined;
  const bytes = bytesOf(value.fields.bytes, Number(value.fields.constlen));
  return Number(BigInt.asIntN(8 * bytes.length, BigInt(`0x${bytes.reverse().toString("hex")}`)));
}

/**
 * How many elements an array has at most. An array that is empty or null counts as endless, since that is what a block
 * or a revision gets when it collects the keys of a scratch table.
 */
export function lengthOf(array: TreeValue): number {
  if (!isNode(array)) return Infinity;
  const { arg, elements, multidims, bytes } = array.fields;
  if (array.type === "RELABELTYPE" || array.type === "ARRAYCOERCEEXPR") return lengthOf(arg);
  if (array.type === "ARRAYEXPR" && multidims === "false") return itemsOf(elements).length;
  const header = bytesOf(bytes, HEADER_LENGTH);
  if (header.length <= LENGTHS_AT) return Infinity;
  let length = 1;
  for (let index = 0; index < header.readInt32LE(DIMENSIONS_AT); index++)
    length *= header.readInt32LE(LENGTHS_AT + 4 * index);
  return length;
}

function bytesOf(list: TreeValue, most: number): Buffer {
  return Buffer.from(itemsOf(list).slice(0, most).map(Number));
}
