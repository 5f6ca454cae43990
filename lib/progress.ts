/** How far a long import has come. `done` runs from 0 to 1 while the file is read. */
export type Progress = { stage: "reading" | "checking"; rows: number; done: number };
