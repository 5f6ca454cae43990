// dBase III without memo, in GB18030. Every width counts bytes, and a number's width counts its sign and point.
export type DbfField = { name: string; isNumber: boolean; width: number; decimals: number };

export const [HEADER_BYTES, DESCRIPTOR_BYTES] = [32, 32];
export const [FIELDS_END, FILE_END, LIVE, DELETED] = [0x0d, 0x1a, 0x20, 0x2a];

/** From `NAME:C10 AMOUNT:N17.2`. */
export const dbfLayout = (text: string): DbfField[] =>
  [...text.matchAll(/(\w+):([CN])(\d+)(?:\.(\d+))?/g)].map(([, name = "", type, width, decimals]) => ({
    name,
    isNumber: type === "N",
    width: Number(width),
    decimals: Number(decimals ?? 0),
  }));

export const recordBytes = (fields: Pick<DbfField, "width">[]): number =>
  fields.reduce((sum, { width }) => sum + width, 1);
