import { createHash } from "node:crypto";

/** Gives each account a sort key for drawing lots. The order looks random, but is the same each time for one seed. */
export const seededDraw =
  (seed: string) =>
  (id: number): string =>
    createHash("sha256").update(`${seed}:${id}`).digest("hex");
