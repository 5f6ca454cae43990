import { type Text, t } from "@/lib/text";

type Holder = { name: string; idNumber: string | null };

const MIDDLE_DOTS = /[·•‧・･∙⋅.．]/g;
const looseName = (name: string): string =>
  name.replace(MIDDLE_DOTS, "·").normalize("NFKC").replace(/\s/g, "").toUpperCase();

const withCodePoint = (char: string | undefined): string =>
  char ? `"${char}" (U+${char.codePointAt(0)?.toString(16).toUpperCase().padStart(4, "0")})` : '""';

/** Why two records are not one holder's. Names that only look alike are told apart by their first differing character. */
export function holderDifference(left: Holder, right: Holder): Text | undefined {
  if (left.idNumber !== right.idNumber) return t("证件号码不一致", "the identity numbers differ");
  if (left.name === right.name) return undefined;
  if (looseName(left.name) !== looseName(right.name)) return t("名称不一致", "the names differ");
  const first = [...left.name];
  const second = [...right.name];
  const index = first.findIndex((char, position) => char !== second[position]);
  const at = index < 0 ? first.length : index;
  const one = withCodePoint(first[at]);
  const other = withCodePoint(second[at]);
  return t(
    `名称形似而不同，第 ${at + 1} 个字符分别是 ${one} 和 ${other}`,
    `the names only look alike: character ${at + 1} is ${one} in one and ${other} in the other`,
  );
}

/**
 * Adds to a refusal's message which character differs, if a known holder has the given identity number under a name
 * that only looks the same, as with "·" and "•". The sender has both already, so nothing private is revealed.
 */
export function withLookAlike(message: Text, given: Holder | undefined, known: readonly (Holder | undefined)[]): Text {
  const twin =
    given &&
    known.find(
      (other) =>
        other &&
        other.idNumber === given.idNumber &&
        other.name !== given.name &&
        looseName(other.name) === looseName(given.name),
    );
  const difference = twin && holderDifference(given, twin);
  return difference ? t(`${message.zh}${difference.zh}。`, `${message.en} Here ${difference.en}.`) : message;
}
