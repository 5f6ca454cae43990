/** A file to be downloaded. Its body is produced in chunks. */
export type Download = {
  fileName: string;
  contentType: string;
  body: AsyncIterable<Uint8Array> | Iterable<Uint8Array>;
};

export type OutputColumn = { header: string; kind: "text" | "money" | "figure" };

/** Rows come in batches, so that a register of any size streams. */
export type OutputTable = {
  title: string;
  columns: OutputColumn[];
  batches: AsyncIterable<string[][]> | Iterable<string[][]>;
};
