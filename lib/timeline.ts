import type { Text } from "./text";

/** A moment in the life of an order or a day. Without a state, it has happened. */
export type TimelineEvent = { at: string; label: Text; state?: "ahead" | "failed" };
