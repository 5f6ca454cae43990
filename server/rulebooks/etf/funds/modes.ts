import { keysOf } from "@/lib/collections";
import type { EtfMethod, EtfOrderType, EtfType, SettlementMode } from "@/lib/rulebooks/etf/choices";

type Modes = Record<EtfOrderType, SettlementMode>;

const both = (mode: SettlementMode): Modes => ({ creation: mode, redemption: mode });

const NET_IN_KIND = both({ shares: "net", lag: 1, basket: "evening", cash: "with_shares" });
const GROSS_REDEMPTION: SettlementMode = { shares: "gross", lag: 1, basket: "none", cash: "agency" };
const GROSS_IN_CASH: Modes = {
  creation: { shares: "gross", lag: 1, basket: "none", cash: "with_shares" },
  redemption: GROSS_REDEMPTION,
};
const RTGS_IN_CASH: Modes = {
  creation: { shares: "rtgs", lag: 0, basket: "none", cash: "with_shares" },
  redemption: GROSS_REDEMPTION,
};

/** §4.1.2 and §4.2. All clearing reads this table, and an order keeps the mode that it was accepted under. */
export const SETTLEMENT_MODES: Record<EtfType, Partial<Record<EtfMethod, Modes>>> = {
  single_stock: { in_kind: NET_IN_KIND },
  single_bond: { in_kind: NET_IN_KIND, cash: GROSS_IN_CASH },
  cross_stock: {
    in_kind: both({ shares: "confirmed", lag: 1, basket: "with_shares", cash: "agency" }),
    cash: RTGS_IN_CASH,
  },
  cross_bond: { cash: GROSS_IN_CASH },
  cross_border: { cash: RTGS_IN_CASH },
  gold: {
    in_kind: both({ shares: "register", lag: 0, basket: "none", cash: "none" }),
    cash: {
      creation: { shares: "gross", lag: 0, basket: "none", cash: "with_shares" },
      redemption: { ...GROSS_REDEMPTION, lag: 0 },
    },
  },
  money: { cash: both({ shares: "net", lag: 1, basket: "none", cash: "with_shares" }) },
};

export const methodsOf = (type: EtfType): EtfMethod[] => keysOf(SETTLEMENT_MODES[type]);

/** A share of these is commonly worth about 100 yuan: it is offered at that, or a hundred shares become one at listing. */
export const TYPES_PRICED_AT_100: EtfType[] = ["money", "single_bond", "cross_bond"];
