import { isWord, tokenize } from "@revgraph/schema-diff";

const HIDDEN = "***";
/** Anything shorter would also match ordinary words of a message. */
const MIN_SECRET = 4;

/**
 * SQL as it may be shown. A password may be joined from parts, or passed to `format`, so every constant is hidden from
 * the first mention of a password to the end of its statement. In a function's body it may be in a variable, so all are
 * but the messages of RAISE.
 * @returns also the hidden texts, which the server may repeat, and the offset of the first
 */
export function maskPasswords(sql: string, isBody = false): { text: string; secrets: string[]; firstAt: number } {
  const masked = { text: "", secrets: [] as string[], firstAt: Infinity };
  const tokens = /password/i.test(sql) ? tokenize(sql) : [];
  let copied = 0;
  let isAfterMention = false;
  let isAboutRole = false;
  for (const [index, token] of tokens.entries()) {
    const { type, start, end } = token;
    const written = sql.slice(start, end);
    const [, open = "", body = written, close = ""] = /^(E?'|"|\$[^$]*\$)([^]*?)('|"|\1|)$/i.exec(written) ?? [];
    const mention = /password/i.exec(body);
    const isUnquoted =
      isAboutRole && isWord(tokens[index - 1], "password") && type !== "symbol" && !isWord(token, "null");
    // What follows a quote that was not doubled.
    const isRest = copied === start && start > 0 && type !== "symbol";
    let shown = body;
    if (type === "string" && mention) {
      // A function's body, dynamic SQL, or a connection string.
      const inner = maskPasswords(open.startsWith("$") ? body : body.replaceAll("''", "'"), true);
      shown = open.startsWith("$") ? inner.text : `${body.slice(0, mention.index + mention[0].length)} ${HIDDEN}`;
      masked.secrets.push(...inner.secrets);
    }
    const mayBeInVariable = isBody && !isWord(tokens[index - 1], "raise", "exception", "warning");
    if (isUnquoted || isRest || (type === "string" && (isAfterMention || mayBeInVariable))) {
      shown = HIDDEN;
      masked.secrets.push(body, body.replaceAll("''", "'"));
    }
    if (shown !== body) {
      masked.text += sql.slice(copied, start) + open + shown + close;
      masked.firstAt = Math.min(masked.firstAt, start);
      copied = end;
    }
    isAboutRole = written !== ";" && (isAboutRole || isWord(token, "role", "user", "group"));
    isAfterMention = written !== ";" && (isAfterMention || mention !== null);
  }
  masked.text += sql.slice(copied);
  return masked;
}

function withoutAny(text: string, secrets: Iterable<string>): string {
  const longestFirst = [...secrets].filter(({ length }) => length >= MIN_SECRET).sort((a, b) => b.length - a.length);
  return longestFirst.reduce((clean, secret) => clean.replaceAll(secret, HIDDEN), text);
}

/** For prose, in which SQL, a URL or a connection string may stand anywhere. */
export function redact(text: string, secrets: Iterable<string> = []): string {
  return withoutAny(text, secrets)
    .replace(/(\b[a-z][a-z\d+]*:\/\/[^\s:/@]*):\S*@/gi, `$1:${HIDDEN}@`)
    .replace(
      /\b(password(?:\s*=\s*|\s+))(?:(?:E|U&)?'(?:[^'\\]|''|\\[^])*'?|(\$\w*\$)[^]*?(?:\2|$))/gi,
      `$1'${HIDDEN}'`,
    )
    .replace(/([?& '"$]password=)[^\s&'"]+/gi, `$1${HIDDEN}`);
}

/** The start of some SQL on one line, safe to keep and to show. */
export function printable(sql: string, length: number): string {
  return redact(maskPasswords(sql.slice(0, 2000)).text)
    .replace(/\s+/g, " ")
    .slice(0, length);
}
