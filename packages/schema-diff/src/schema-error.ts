/** The entities, or what the user said about them, cannot be turned into changes. */
export class SchemaError extends Error {
  constructor(
    readonly code: "data-source" | "rename" | "settings" | "objects",
    message: string,
  ) {
    super(message);
  }
}
