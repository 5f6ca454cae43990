import { linksTo } from "./page-links";
import { pages } from "./rulebooks";

export type PageName = keyof typeof pages;

/**
 * The address of a page, checked against the tabs and filters that the page declares:
 * `linkTo("cash", { tab: "statement", filters: { account } })` is `cash?tab=statement&f.account=…`.
 */
export const linkTo = linksTo(pages);
