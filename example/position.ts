import { Column, Entity, PrimaryColumn } from "typeorm";

@Entity("positions")
export class Position {
  @PrimaryColumn()
  id!: number;

  @Column({ length: 40, unique: true })
  name!: string;
}
