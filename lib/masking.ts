/** An identity number with all but its ends hidden. A short number keeps fewer characters, so that it is still hidden. */
export function masked(identityNumber: string): string {
  const kept = Math.min(4, Math.floor(identityNumber.length / 4));
  return (
    identityNumber.slice(0, kept) +
    "*".repeat(identityNumber.length - 2 * kept) +
    identityNumber.slice(identityNumber.length - kept)
  );
}

const IDENTITY_COLUMN = /idNumber$|ZJHM$/i;

export const isIdentity = ({ name }: { name: string }): boolean => IDENTITY_COLUMN.test(name);
