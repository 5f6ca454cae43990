import { type Text, t } from "./text";

export const blockTradeGuide = (article: string): Text =>
  t(
    `《上海证券交易所大宗交易系统专场业务结算指南（试行）》${article}`,
    `Settlement Guide for SSE Block-Trade Special Sessions (2008), §${article}`,
  );

export const lofGuide2024 = (article: string): Text =>
  t(
    `《中国结算上市开放式基金登记结算业务指引》（2024）${article}`,
    `CSDC Guide to Registration and Settlement of Listed Open-ended Funds (2024), §${article}`,
  );

export const lofGuide2019 = (chapter: number): Text =>
  t(
    `《上海证券交易所上市开放式基金业务指引》（2019年修订）第${chapter}章`,
    `SSE Guide to Listed Open-ended Fund Business (2019), chapter ${chapter}`,
  );
