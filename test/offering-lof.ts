import { fa, fd } from "./base-market";
import { offeringTerms, openMarket } from "./market";

// A LOF on offer on 10-08 and 10-09 (L), so L+1 to L+3 are 10-12 to 10-14.

// Interest of 3.6% is 0.0001 a day.
export const FUND = "501999";

export async function onOffer(terms = {}) {
  const m = await openMarket();
  await m.setUpFund({ ...offeringTerms, ...terms });
  await m.at("10-08 10:00");
  return m;
}

export const subscribe = (m, account, size, more = {}) => {
  const [login, role] = { [fa]: ["a", "distributor"], [fd]: ["d", "distributor"] }[account] ?? ["a", "broker"];
  return m.order(login, role, {
    type: "subscription",
    fund: FUND,
    account,
    [/^0/.test(account) ? "shares" : "amount"]: size,
    ...more,
  });
};

export const confirmDay = (m, day) =>
  m.manager("confirmations.confirmRest", { fund: FUND, applicationDate: `2026-${day}` });
export const close = (m, day, outcome = "succeeded") =>
  m.manager("offerings.close", { fund: FUND, outcome, registrationDay: `2026-${day}` });
export const resultOf = async (m, orderNo) => (await m.rows("m", "manager.offerings.subscriptions", { orderNo }))[0];
