import { eq } from "drizzle-orm";
import { securities } from "@/db/schema/custody";
import { withoutPadding } from "@/lib/figures";
import { present } from "@/lib/refusal";
import { terms } from "@/lib/terms";
import { t } from "@/lib/text";
import { loadDirectory } from "@/server/access/organisations";
import { loadCloses } from "@/server/business/custody/closing-prices";
import { farFromClose } from "@/server/business/custody/price-doubts";
import type { DayContext } from "@/server/context/context";
import type { Units } from "@/server/engine/money";
import type { Named } from "@/server/validation/doubts/doubt";
import { farFrom } from "@/server/validation/doubts/figures";
import type { EtfDefault } from "./cash";

// What the operator is shown, and what is doubted, when it deals in the market to make good a default.

/** An older price than a close is allowed more than one daily price limit. */
const STALE_PRICE_TOLERANCE = "0.3";

type Deal = {
  record: EtfDefault;
  /** The defaulter's client whose shares are sold, or bought in. */
  account: string;
  assetId: number;
  quantity: Units;
  price: string;
  /** What the price is compared with where the security has no close. */
  lastKnownPrice: Named;
};

export async function defaulterOf({ tx }: DayContext, { participantOrgId }: EtfDefault): Promise<string> {
  const { code, name } = (await loadDirectory(tx)).byId(participantOrgId);
  return `${code} ${name}`;
}

/** Returns the security's code, for the reply. */
export async function reviewDeal(ctx: DayContext, deal: Deal): Promise<string> {
  const { tx, today, effect } = ctx;
  const [found] = await tx.select().from(securities).where(eq(securities.id, deal.assetId));
  const { code, name } = present(found, "a default's security");
  effect.about(`${await defaulterOf(ctx, deal.record)} · ${code} ${name}`);
  effect.fact(t("违约日", "Date of the default"), deal.record.date);
  effect.fact(t("违约方的客户账户", "The defaulter's client"), deal.account);
  effect.shares(terms.quantity, deal.quantity);

  const close = (await loadCloses(tx, [deal.assetId], today)).get(deal.assetId);
  if (close) {
    effect.aside(terms.closingPrice, `${withoutPadding(close.price)} (${close.date})`);
    effect.doubt(farFromClose({ name: terms.price, price: deal.price, field: "price", security: code }, close));
  } else {
    const figure = { name: terms.price, value: deal.price };
    const comparedWith = deal.lastKnownPrice;
    effect.doubt(farFrom({ field: "price", figure, comparedWith, tolerance: STALE_PRICE_TOLERANCE }));
  }
  return code;
}
