export const locales = ["zh", "en"] as const;
export type Locale = (typeof locales)[number];

/** Words for people, in both languages. A missing translation is a type error. */
export type Text = { zh: string; en: string };

export const t = (zh: string, en: string): Text => ({ zh, en });

/** A name or figure that reads the same in both languages. */
export const verbatim = (text: string): Text => ({ zh: text, en: text });

export const joinTexts = (texts: readonly Text[], separator?: string): Text =>
  t(texts.map((text) => text.zh).join(separator ?? "；"), texts.map((text) => text.en).join(separator ?? "; "));

/** "501888: The NAV is 1.05.", with each language's own colon. */
export const headed = (heading: Text, text: Text): Text => t(`${heading.zh}：${text.zh}`, `${heading.en}: ${text.en}`);

/** "1 order", "2 orders": Chinese needs no such help. */
export const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? "" : "s"}`;

/** What a command tells the person who ran it. */
export type Reply = { message: Text; warning?: boolean };

export const LOCALE_COOKIE = "locale";

export const toLocale = (value: string | null | undefined): Locale => (value === "en" ? "en" : "zh");
