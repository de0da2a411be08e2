import { literal } from "../sql/quote";

/**
 * SQL for a text that is only there for people, such as a message, and so must never fail a commit. A database whose
 * encoding may lack a character gets an escape, and the server picks, since a script does not know the database.
 */
export function storedLabel(label: string): string {
  const text = label.replaceAll("\0", "\uFFFD");
  const escaped = text.replace(/\P{ASCII}/gu, (character) => `\\u{${character.codePointAt(0)?.toString(16)}}`);
  if (escaped === text) return literal(text);
  const exact = `convert_from(decode('${Buffer.from(text).toString("base64")}', 'base64'), 'UTF8')`;
  return `CASE getdatabaseencoding() WHEN 'UTF8' THEN ${exact} ELSE ${literal(escaped)} END`;
}

export function readLabel(stored: string): string {
  return stored.replace(/\\u\{([89a-f][\da-f]|[\da-f]{3,5})\}/g, (_, code: string) =>
    String.fromCodePoint(parseInt(code, 16)),
  );
}
