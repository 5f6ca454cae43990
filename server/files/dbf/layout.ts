// dBase III without memo, in GB18030. Every width counts bytes, and a number's width counts its sign and point.
export type DbfField = { name: string; isNumber: boolean; width: number; decimals: number };

export const HEADER_BYTES = 32;
export const DESCRIPTOR_BYTES = 32;
export const FIELDS_END = 0x0d;
export const FILE_END = 0x1a;
/** A record's first byte is one of these two. */
export const LIVE = 0x20;
export const DELETED = 0x2a;

/** Parses a layout such as `NAME:C10 AMOUNT:N17.2`: text of 10 bytes, and a number of 17 with two decimals. */
export const dbfLayout = (text: string): DbfField[] =>
  [...text.matchAll(/(\w+):([CN])(\d+)(?:\.(\d+))?/g)].map(([, name = "", type, width, decimals]) => ({
    name,
    isNumber: type === "N",
    width: Number(width),
    decimals: Number(decimals ?? 0),
  }));

export const recordBytes = (fields: Pick<DbfField, "width">[]): number =>
  fields.reduce((sum, { width }) => sum + width, 1);
