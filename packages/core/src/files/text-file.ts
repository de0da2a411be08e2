import { isUtf8 } from "node:buffer";
import { readFileSync } from "node:fs";
import { RevgraphError, type ErrorCode } from "../error";

export interface TextFile {
  readonly text: string;
  /** Gives other text this file's encoding and byte-order mark. */
  encode(text: string): Buffer;
}

const BOM = "\uFEFF";

/** Reads UTF-8 or UTF-16, with or without a byte-order mark. A legacy code page is refused, since it takes a guess. */
export function readTextFile(path: string, code: ErrorCode, bytes: Buffer = readFileSync(path)): TextFile {
  const [first, second, third, fourth] = bytes;
  const refuse = (problem: string): never => {
    throw new RevgraphError(code, `${path} ${problem}\nSave it as UTF-8.`);
  };
  if ((first === 0 && second === 0) || (third === 0 && fourth === 0)) refuse("is not UTF-8 or UTF-16 text");
  const bigEndian = (first === 0xfe && second === 0xff) || first === 0;
  const wide = bigEndian || (first === 0xff && second === 0xfe) || second === 0;
  if (wide && bytes.length % 2 === 1) refuse("is cut off in the middle of a UTF-16 character");
  const decoded = wide ? (bigEndian ? bytes.swap16() : bytes).toString("utf16le") : bytes.toString("utf8");
  if (!wide && !isUtf8(bytes)) {
    refuse(`is not valid UTF-8 at line ${decoded.slice(0, decoded.indexOf("\uFFFD")).split("\n").length}`);
  }
  const mark = decoded.startsWith(BOM) ? BOM : "";
  return {
    text: decoded.slice(mark.length),
    encode(text) {
      const encoded = Buffer.from(mark + text, wide ? "utf16le" : "utf8");
      return bigEndian ? encoded.swap16() : encoded;
    },
  };
}

export function readText(path: string, code: ErrorCode): string {
  return readTextFile(path, code).text;
}
