import { type Text, t } from "./text";

/** "4(2)" is chapter 4, paragraph 2; "2.1" is a numbered article. */
const inChinese = (article: string): string =>
  article.includes(".") ? `第${article}条` : article.replace(/^(\d+)/, "第$1章").replace(/\((\d+)\)/, "第$1条");

export const blockTradeGuide = (article: string): Text =>
  t(
    `《上海证券交易所大宗交易系统专场业务结算指南（试行）》${inChinese(article)}`,
    `Settlement Guide for SSE Block-Trade Special Sessions (2008), §${article}`,
  );

export const lofGuide2024 = (article: string): Text =>
  t(
    `《中国结算上市开放式基金登记结算业务指引》（2024）${inChinese(article)}`,
    `CSDC Guide to Registration and Settlement of Listed Open-ended Funds (2024), §${article}`,
  );

export const lofGuide2019 = (chapter: number): Text =>
  t(
    `《上海证券交易所上市开放式基金业务指引》（2019年修订）第${chapter}章`,
    `SSE Guide to Listed Open-ended Fund Business (2019), chapter ${chapter}`,
  );

export const etfGuide = (article: string): Text =>
  t(
    `《中国结算深圳分公司交易型开放式基金登记结算业务指南》（2018年修订）${inChinese(article)}`,
    `CSDC Shenzhen Guide to ETF Registration and Settlement (2018), §${article}`,
  );
