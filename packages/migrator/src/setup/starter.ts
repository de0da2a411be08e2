/** What `init` writes in a project with neither a data source nor entities. The column types are explicit, so no tsconfig is needed. */
export const STARTER_FILES: Readonly<Record<string, string>> = {
  "db/data-source.ts": `import { DataSource } from "typeorm";
import { Note } from "./note.js";

// The settings point at an embedded database. Take their url out to use this connection.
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
