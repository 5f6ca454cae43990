import type { IsoDate } from "@/server/engine/dates";

/** A security's closing price on one day. */
export type Close = { date: IsoDate; price: string };
