import { type Text, t } from "@/lib/text";
import type { Vocabulary } from "@/lib/vocabulary";
import { repurchaseGuide } from "./articles";
import { repurchasePages } from "./pages";
import { repurchaseTerms } from "./terms";

export type { RepurchaseRefusalCode } from "./refusals";

export const repurchaseVocabulary = {
  pages: repurchasePages,
  terms: repurchaseTerms,
  forms: ["repurchase.dedicated_account", "repurchase.release"],
  entryKinds: {
    "repurchase.initial": { label: t("约定购回初始交易", "Repurchase: initial trade"), shanghaiCode: "005" },
    "repurchase.repurchase": { label: t("约定购回购回交易", "Repurchase"), shanghaiCode: "005" },
    "repurchase.entitlement": { label: t("约定购回权益划转", "Entitlement passed through"), shanghaiCode: "00K" },
    "repurchase.termination": { label: t("终止购回划转", "Repurchase terminated"), shanghaiCode: "00B" },
    "repurchase.release": { label: t("留存资产划转", "Retained assets released"), shanghaiCode: "00V" },
  },
  picks: ["contract"],
  feeChannels: { repurchase: t("约定购回", "Agreed repurchase") },
  dedications: {
    repurchase: {
      refusal: (number: string): Text =>
        t(
          `${number} 是约定购回专用账户，不得用于其他交易、过户或质押。`,
          `${number} is dedicated to agreed repurchase, and takes no other trade, transfer or pledge.`,
        ),
      article: repurchaseGuide(2),
    },
  },
} as const satisfies Vocabulary;
