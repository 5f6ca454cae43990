import type { Doubt } from "@/lib/effect";
import { withoutPadding } from "@/lib/figures";
import { type Text, t } from "@/lib/text";
import type { Named } from "@/server/platform/validation/doubts/doubt";
import { farFrom } from "@/server/platform/validation/doubts/figures";
import type { Close } from "./close";

/** The widest daily price limit in Shanghai and Shenzhen. */
const PRICE_TOLERANCE = "0.2";

export const namedClose = (security: string, { date, price }: Close): Named => ({
  name: t(`${security} 在 ${date} 的收盘价`, `the close of ${security} on ${date}`),
  value: withoutPadding(price),
});

/** A price with nothing to be compared with is not doubted. */
export const farFromPrice = (figure: Named, comparedWith: Named | undefined, field: string): Doubt | undefined =>
  comparedWith && farFrom({ field, figure, comparedWith, tolerance: PRICE_TOLERANCE });

type Price = { name: Text; price: string; field: string; security: string };

/** A security that has no close yet gives nothing to compare with. */
export function farFromClose({ name, price, field, security }: Price, close: Close | undefined): Doubt | undefined {
  return farFromPrice({ name, value: price }, close && namedClose(security, close), field);
}
