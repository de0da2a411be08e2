import { Column, CreateDateColumn, Entity, JoinColumn, ManyToOne, PrimaryGeneratedColumn } from "typeorm";
import { Position } from "./position";
import { Team } from "./team";

@Entity("players")
export class Player {
  @PrimaryGeneratedColumn()
  id!: number;

  @Column({ length: 80 })
  name!: string;

  @CreateDateColumn({ name: "joined_at", type: "timestamptz" })
  joinedAt!: Date;

  @ManyToOne(() => Team, { nullable: false })
  @JoinColumn({ name: "team_id" })
  team!: Team;

  @ManyToOne(() => Position)
  @JoinColumn({ name: "position_id" })
  position?: Position;
}
