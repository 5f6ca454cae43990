import { bigint, date, numeric, timestamp } from "drizzle-orm/pg-core";

/** Yuan or shares, exact to two decimals, read and written as text. */
export const amount = () => numeric({ precision: 22, scale: 2 });

export const day = () => date({ mode: "string" });

/** Business time: the Shanghai wall clock, which in a sandbox is not the real one. */
export const moment = () => timestamp({ mode: "string", precision: 0 });

export const wallTime = () => timestamp({ mode: "string", withTimezone: true });

export const bigId = () => bigint({ mode: "number" });

/** "By default", so that a bulk write can reserve its numbers first and COPY them in. */
export const bigKey = () => bigId().primaryKey().generatedByDefaultAsIdentity();
