import type { Query, Result } from "../connection/connection";

/** A run's session, as far as an observer needs it. */
export interface ObservedSession {
  send(query: Query, takesNoSnapshot?: boolean): Promise<Result[]>;
}

/** Stands between a revision and its session, to look at the server before and after each statement. */
export interface Observer {
  send(session: ObservedSession, query: Query, takesNoSnapshot: boolean): Promise<Result[]>;
  /** For a statement that refuses a transaction. Gives what to call once it has run. */
  beforeBare(session: ObservedSession, query: Query): Promise<() => Promise<void>>;
}
