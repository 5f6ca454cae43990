import { isNull, sql } from "drizzle-orm";
import { exchangeNets, exchangeTrades } from "@/db/schema/exchange";
import { t } from "@/lib/text";
import { EXCHANGE_NET } from "@/server/clearing/net-cash";
import type { Owner } from "@/server/platform/context/hooks";
import { cashIn, openRows } from "@/server/settlement/commitments/pending";
import { queuedDebits } from "@/server/settlement/queue";
import { isUnnetted, tradeReference, unnettedTradeCommitments } from "./commitments";
import { DELIVERY_BATCH, OWED_SALE_PREFIX } from "./deliveries";

const tradeOwner: Owner = {
  label: t("当日的成交", "today's trades"),
  implicit: unnettedTradeCommitments,
  open: () =>
    openRows({
      from: exchangeTrades,
      where: isUnnetted,
      reference: tradeReference,
      places: [
        { accountId: exchangeTrades.accountId, assetId: exchangeTrades.securityId },
        cashIn(exchangeTrades.cashAccountId),
      ],
    }),
};

const unsettledNets = openRows({
  from: exchangeNets,
  where: isNull(exchangeNets.settledAt),
  reference: exchangeNets.tradeDate,
  places: [cashIn(exchangeNets.cashAccountId)],
});

/** The trades' nets, and what rulebooks have added to them, such as the fee of an order that has itself finished. */
const netOwner: Owner = {
  label: t("净额资金交收", "net cash to settle"),
  open: () => sql`${unsettledNets} union all ${queuedDebits(EXCHANGE_NET)}`,
};

/** A sale that could not be delivered waits in the queue, and commits its shares under the reference `owedKey`. */
const deliveryOwner: Owner = {
  label: t("未交付的卖出", "sales still to be delivered"),
  reserves: true,
  open: () => sql`select concat_ws(':', ${OWED_SALE_PREFIX}::text, reference, account_id, asset_id), account_id, asset_id
    from (${queuedDebits(DELIVERY_BATCH)}) as debit`,
};

export const exchangeOwners: Owner[] = [tradeOwner, netOwner, deliveryOwner];
