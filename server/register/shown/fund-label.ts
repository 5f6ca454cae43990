import { type Text, t } from "@/lib/text";

/** How a fund of any kind is named in a message. */
export const fundLabel = ({ code, shortName }: { code: string; shortName: string }): Text =>
  t(`${shortName}（${code}）`, `${code} ${shortName}`);
