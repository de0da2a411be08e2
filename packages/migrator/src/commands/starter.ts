/** What `init` writes where there is no data source yet. The column types are explicit, so no tsconfig is needed. */
export const STARTER_FILES: Readonly<Record<string, string>> = {
  "db/data-source.ts": `import { DataSource } from "typeorm";
import { Note } from "./note.js";

// revgraph.config.ts points at an embedded database. Take its url out to use this connection.
export default new DataSource({
  type: "postgres",
  url: process.env.DATABASE_URL,
  entities: [Note],
});
`,
  "db/note.ts": `import { Column, Entity, PrimaryGeneratedColumn } from "typeorm";

@Entity("notes")
export class Note {
  @PrimaryGeneratedColumn()
  id!: number;

  @Column({ type: "text" })
  body!: string;
}
`,
};
