import { createHash } from "node:crypto";

/** Puts accounts in an order that is random, and the same each time for one seed. */
export const seededDraw =
  (seed: string) =>
  (id: number): string =>
    createHash("sha256").update(`${seed}:${id}`).digest("hex");
