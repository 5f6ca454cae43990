declare const isBatch: unique symbol;

/** The name under which queued instructions wait for one step. */
export type Batch<Name extends string = string> = Name & { readonly [isBatch]: true };

/**
 * Declare each batch once, and use that constant both to queue and to settle: instructions queued under a misspelt name
 * would never be taken. The name is stored with them, so it must not change.
 */
export const queueBatch = <Name extends string>(name: Name): Batch<Name> => name as Batch<Name>;
