import { t } from "@/lib/text";
import type { Vocabulary } from "@/lib/vocabulary";
import { blockTradePages } from "./pages";
import { blockTradeTerms } from "./terms";

export type { BlockTradeRefusalCode } from "./refusals";

export const blockTradeVocabulary = {
  pages: blockTradePages,
  terms: blockTradeTerms,
  forms: ["block.cash_account", "block.settlement_agent", "block.own_name"],
  entryKinds: {
    "block.trade": { label: t("大宗专场交收", "Block trade"), shanghaiCode: "00A" },
  },
  feeChannels: { block: t("大宗交易", "Block trade") },
} as const satisfies Vocabulary;
