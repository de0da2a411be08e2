import { isSymbol, isWord, textOf, tokenize, type Token } from "@revgraph/schema-diff";

/** Cuts pieces out of a statement that the parser has accepted. The syntax tree does not say where a clause ends. */
export class StatementText {
  private readonly tokens: readonly Token[];
  /** The places of the tokens outside all parentheses, the outermost parentheses among them. */
  private readonly outer: number[] = [];

  constructor(readonly sql: string) {
    this.tokens = tokenize(sql);
    let depth = 0;
    this.tokens.forEach((token, place) => {
      if (isSymbol(token, ")")) depth--;
      if (depth === 0) this.outer.push(place);
      if (isSymbol(token, "(")) depth++;
    });
  }

  /** From the first of these keywords on, as it is written. */
  from(...keywords: string[]): string {
    return textOf(this.sql, this.tokens.slice(this.find(keywords)));
  }

  /** What follows the name that follows the keyword. */
  afterName(keyword: string): string {
    let place = this.find([keyword]) + 1;
    while (isWord(this.tokens[place], "only") || this.isIfNotExists(place)) place += this.isIfNotExists(place) ? 3 : 1;
    while (isSymbol(this.tokens[place + 1], ".")) place += 2;
    return textOf(this.sql, this.tokens.slice(place + 1));
  }

  /** What is in the parentheses that follow the keyword. */
  inParentheses(keyword: string): string | undefined {
    const at = this.outer.findIndex((it) => isWord(this.tokens[it], keyword) && isSymbol(this.tokens[it + 1], "("));
    return at < 0 ? undefined : textOf(this.sql, this.tokens.slice((this.outer[at + 1] ?? 0) + 1, this.outer[at + 2]));
  }

  /** Of a materialized view. */
  get query(): string {
    const ending = ["with data", "with no data"].find((words) =>
      words
        .split(" ")
        .reverse()
        .every((word, back) => isWord(this.tokens.at(-1 - back), word)),
    );
    return textOf(this.sql, this.tokens.slice(this.find(["as"]) + 1, ending ? -ending.split(" ").length : undefined));
  }

  without(keyword: string): string {
    const place = this.find([keyword]);
    return this.sql.slice(0, this.tokens[place]?.start) + textOf(this.sql, this.tokens.slice(place + 1));
  }

  /** Whether the keyword comes before the other. */
  has(keyword: string, before: string): boolean {
    return this.find([keyword]) < this.find([before]);
  }

  private find(keywords: readonly string[]): number {
    const isKeyword = (it: number): boolean =>
      isWord(this.tokens[it], ...keywords) && !isSymbol(this.tokens[it - 1], ".");
    return this.outer.find(isKeyword) ?? this.tokens.length;
  }

  private isIfNotExists(place: number): boolean {
    return isWord(this.tokens[place], "if") && isWord(this.tokens[place + 1], "not");
  }
}
