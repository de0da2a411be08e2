export interface Token {
  readonly type: "word" | "quoted" | "string" | "number" | "parameter" | "symbol";
  /** A word in lower case, a quoted name without its quotes, anything else as written. */
  readonly value: string;
  readonly start: number;
  readonly end: number;
}

const SPACE_OR_LINE_COMMENT = /\s+|--[^\r\n]*/y;
const WORD = /[A-Za-z_\x80-\uffff][\w$\x80-\uffff]*/y;
const NUMBER = /\d[\w.]*/y;
const PARAMETER = /\$\d+/y;
const CONTINUATION = /[ \t\f]*(?:--[^\r\n]*)?[\r\n](?:\s|--[^\r\n]*[\r\n])*'/y;
const DOLLAR_TAG = /\$(?:[A-Za-z_\x80-\uffff][\w\x80-\uffff]*)?\$/y;

/** Splits SQL as PostgreSQL's lexer does, as far as telling code from strings, quoted names and comments takes. */
export function tokenize(sql: string): Token[] {
  const tokens: Token[] = [];
  let at = 0;
  const match = (pattern: RegExp): string | undefined => {
    pattern.lastIndex = at;
    return pattern.exec(sql)?.[0];
  };
  const take = (type: Token["type"], end: number, value = sql.slice(at, end)): void => {
    tokens.push({ type, value, start: at, end });
    at = end;
  };
  while (at < sql.length) {
    const character = sql[at];
    let text: string | undefined;
    if ((text = match(SPACE_OR_LINE_COMMENT))) {
      at += text.length;
    } else if (sql.startsWith("/*", at)) {
      at = endOfComment(sql, at);
    } else if (character === "'") {
      take("string", endOfQuoted(sql, at, false));
    } else if ((character === "E" || character === "e") && sql[at + 1] === "'") {
      take("string", endOfQuoted(sql, at + 1, true));
    } else if (character === '"') {
      const end = endOfQuoted(sql, at, false);
      take("quoted", end, sql.slice(at + 1, end - 1).replaceAll('""', '"'));
    } else if ((text = match(WORD))) {
      take(
        "word",
        at + text.length,
        text.replace(/[A-Z]+/g, (letters) => letters.toLowerCase()),
      );
    } else if ((text = match(NUMBER))) {
      take("number", at + text.length);
    } else if ((text = match(PARAMETER))) {
      take("parameter", at + text.length);
    } else if ((text = match(DOLLAR_TAG))) {
      const close = sql.indexOf(text, at + text.length);
      take("string", close < 0 ? sql.length : close + text.length);
    } else {
      take("symbol", at + (sql.startsWith("::", at) ? 2 : 1));
    }
  }
  return tokens;
}

function endOfQuoted(sql: string, open: number, backslashEscapes: boolean): number {
  const quote = sql[open];
  for (let at = open + 1; at < sql.length; at++) {
    if (backslashEscapes && sql[at] === "\\") at++;
    else if (sql[at] === quote && sql[++at] !== quote) {
      // A string goes on, with its escapes, in another that starts on a later line.
      CONTINUATION.lastIndex = at;
      if (quote !== "'" || !CONTINUATION.test(sql)) return at;
      at = CONTINUATION.lastIndex - 1;
    }
  }
  return sql.length;
}

function endOfComment(sql: string, open: number): number {
  let depth = 0;
  for (let at = open; at < sql.length; at++) {
    const step = sql.startsWith("/*", at) ? 1 : sql.startsWith("*/", at) ? -1 : 0;
    if (step === 0) continue;
    at++;
    depth += step;
    if (depth === 0) return at + 1;
  }
  return sql.length;
}

export function isWord(token: Token | undefined, ...words: string[]): boolean {
  return token?.type === "word" && words.includes(token.value);
}

export function isSymbol(token: Token | undefined, symbol: string): boolean {
  return token?.type === "symbol" && token.value === symbol;
}

export function isName(token: Token): boolean {
  return token.type === "word" || token.type === "quoted";
}

/** The text that a run of tokens spans. */
export function textOf(sql: string, tokens: readonly Token[]): string {
  return sql.slice(tokens[0]?.start ?? 0, tokens.at(-1)?.end ?? 0);
}

/**
 * The statements of a script, each without its semicolon. The grammar has semicolons within a statement in two places
 * only: in the parentheses of a rule, and in a routine's BEGIN ATOMIC, whose END stands where a statement would start.
 */
export function splitStatements(sql: string): { sql: string; tokens: Token[] }[] {
  let statement: Token[] = [];
  const statements = [statement];
  let parentheses = 0;
  let isInBody = false;
  let isAtBodyStatement = false;
  for (const token of tokenize(sql)) {
    if (isSymbol(token, "(")) parentheses++;
    else if (isSymbol(token, ")")) parentheses--;
    const ends = isSymbol(token, ";") && parentheses <= 0;
    const opensBody: boolean =
      !isInBody &&
      parentheses === 0 &&
      isWord(token, "atomic") &&
      isWord(statement.at(-1), "begin") &&
      createsRoutine(statement);
    isInBody = opensBody || (isInBody && !(isAtBodyStatement && isWord(token, "end")));
    isAtBodyStatement = opensBody || ends;
    if (ends && !isInBody) statements.push((statement = []));
    else statement.push(token);
  }
  return statements.filter((tokens) => tokens.length > 0).map((tokens) => ({ sql: textOf(sql, tokens), tokens }));
}

function createsRoutine([verb, second, , fourth]: readonly Token[]): boolean {
  return isWord(verb, "create") && isWord(isWord(second, "or") ? fourth : second, "function", "procedure");
}
