import { type Text, t } from "@/lib/text";

export const repurchaseGuide = (chapter: number): Text =>
  t(
    `《约定购回式证券交易登记结算业务指南》（2019）第${chapter}章`,
    `CSDC Shanghai Guide to Agreed Repurchase (2019), chapter ${chapter}`,
  );
