export const revision = "ed450b928d32";
export const downRevision = ["81b9679b80fa", "87faf9fb2553"];
export const message = "merge positions and teams";
export const createdAt = "2026-12-19T19:09:46Z";

export async function upgrade(): Promise<void> {}

export async function downgrade(): Promise<void> {}
