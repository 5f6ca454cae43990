"use client";
import type { ReactElement } from "react";
import { Working, type WorkingLine } from "@/app/_ui/display/display";
import { type Say, useSay } from "@/app/_ui/shell/locale";
import { withSeparators } from "@/lib/figures";
import { holdingEnds, shareRoundings } from "@/lib/rulebooks/lof/choices";
import type { OrderWorking, PurchaseWorking, RedemptionWorking, SubscriptionWorking } from "@/lib/rulebooks/lof/types";
import { terms } from "@/lib/terms";

const discounted = (rate: string, discount: string): string => (discount === "1" ? rate : `${rate} × ${discount}`);

function purchaseLines(working: PurchaseWorking, say: Say): WorkingLine[] {
  const {
    amount,
    rate,
    discount,
    fee,
    netAmount,
    nav,
    sharesBeforeTruncation,
    shares,
    investedAmount,
    refund,
    shareRounding,
  } = working;
  const charged = discounted(rate ?? "0", discount);
  const division = `${withSeparators(netAmount)} ÷ ${nav}${say("，", ", ")}${say(shareRoundings[shareRounding]).toLowerCase()}`;
  const opening = [
    { label: say("申购金额", "Amount"), figure: amount },
    {
      label: say("申购费", "Fee"),
      formula: rate === undefined ? say(terms.fixedFee) : `${withSeparators(amount)} × ${charged} ÷ (1 + ${charged})`,
      figure: fee,
    },
    {
      label: say("净申购金额", "Net amount"),
      formula: `${withSeparators(amount)} − ${withSeparators(fee)}`,
      figure: netAmount,
    },
  ];
  if (!sharesBeforeTruncation)
    return [...opening, { label: say(terms.shares), formula: division, figure: shares, isResult: true }];
  return [
    ...opening,
    { label: say("计算份额", "Before truncation"), formula: division, figure: sharesBeforeTruncation },
    {
      label: say(terms.shares),
      formula: say("场内份额截位到整数", "On-exchange shares are cut to whole ones"),
      figure: shares,
      isResult: true,
    },
    { label: say("实际投资额", "Invested"), formula: `${withSeparators(shares)} × ${nav}`, figure: investedAmount },
    {
      label: say(terms.refund),
      formula: `${withSeparators(netAmount)} − ${withSeparators(investedAmount)}`,
      figure: refund,
      isResult: true,
    },
  ];
}

function redemptionLines(
  { lots, nav, discount, shares, grossAmount, fee, netAmount, edition }: RedemptionWorking,
  say: Say,
): WorkingLine[] {
  const rounding = edition === "2019" && lots.length > 1 ? say("，逐笔明细四舍五入", ", rounded lot by lot") : "";
  return [
    {
      label: say("赎回总额", "Gross amount"),
      formula: `${withSeparators(shares)} × ${nav}${rounding}`,
      figure: grossAmount,
    },
    ...lots.map((lot, index) => ({
      label: say(
        `明细 ${index + 1}：${lot.registeredOn} 登记，持有 ${lot.holdingDays} 天`,
        `Lot ${index + 1}: of ${lot.registeredOn}, held ${lot.holdingDays} ${lot.holdingDays === 1 ? "day" : "days"}`,
      ),
      formula: `${withSeparators(lot.shares)} × ${nav} × ${discounted(lot.rate, discount)}`,
      figure: lot.fee,
    })),
    { label: say("赎回费", "Fee"), formula: say("各明细之和", "The lots' fees added"), figure: fee },
    {
      label: say("赎回金额", "Proceeds"),
      formula: `${withSeparators(grossAmount)} − ${withSeparators(fee)}`,
      figure: netAmount,
      isResult: true,
    },
  ];
}

function interestLines({ interest, issuePrice }: SubscriptionWorking, say: Say): WorkingLine[] {
  if (!interest) return [];
  const { amount, base, rate, days, periods, shares, refunded } = interest;
  const rateDays = periods
    ? `(${periods.map((period) => `${period.rate} × ${period.days}`).join(" + ")})`
    : `${rate} × ${days}`;
  const formula =
    days === undefined ? say("由管理人指定", "Set by the manager") : `${withSeparators(base)} × ${rateDays} ÷ 360`;
  const earned = { label: say(terms.interest), formula, figure: amount };
  if (refunded || shares === "0") return [earned];
  return [
    earned,
    {
      label: say(terms.interestShares),
      formula: `${withSeparators(amount)} ÷ ${issuePrice}${say("，截位", ", truncated")}`,
      figure: shares,
    },
  ];
}

function subscriptionLines(working: SubscriptionWorking, say: Say): WorkingLine[] {
  const {
    byShares,
    paid,
    valid,
    rate,
    discount,
    issuePrice,
    fee,
    netAmount,
    subscribedShares,
    interest,
    shares,
    refund,
  } = working;
  const charged = discounted(rate ?? "0", discount);
  const feeLine = (formula: string): WorkingLine => ({
    label: say("认购费", "Fee"),
    formula: rate === undefined ? say(terms.fixedFee) : formula,
    figure: fee,
  });
  const net = say("净认购金额", "Net amount");
  const subscribed = say("认购份额", "Shares subscribed");
  const pricing = byShares
    ? [
        { label: subscribed, figure: valid },
        { label: net, formula: `${withSeparators(valid)} × ${issuePrice}`, figure: netAmount },
        feeLine(`${withSeparators(netAmount)} × ${charged}`),
      ]
    : [
        { label: say("有效认购金额", "Amount that stands"), figure: valid },
        feeLine(`${withSeparators(valid)} × ${charged} ÷ (1 + ${charged})`),
        { label: net, formula: `${withSeparators(valid)} − ${withSeparators(fee)}`, figure: netAmount },
        { label: subscribed, formula: `${withSeparators(netAmount)} ÷ ${issuePrice}`, figure: subscribedShares },
      ];
  const returned = interest?.refunded
    ? say("本金加利息", "Principal and interest")
    : say("未确认的本金及不足一份的余额", "What was not confirmed, and any part of a share");
  return [
    { label: say(terms.paid), figure: paid },
    ...(valid === "0" ? [] : pricing),
    ...interestLines(working, say),
    { label: say(terms.shares), figure: shares, isResult: true },
    { label: say(terms.refund), formula: refund === "0.00" ? undefined : returned, figure: refund, isResult: true },
  ];
}

export function OrderWorkingView({ working }: { working: OrderWorking }): ReactElement {
  const say = useSay();
  if (working.type === "purchase") return <Working lines={purchaseLines(working, say)} />;
  if (working.type === "subscription") return <Working lines={subscriptionLines(working, say)} />;
  const end = working.holdingEnd;
  return (
    <>
      <Working lines={redemptionLines(working, say)} />
      {end && (
        <div className="muted">
          {say(
            `持有天数为自然日，计至${holdingEnds[end.convention].zh}（${end.date}）。`,
            `Days held are calendar days up to the ${holdingEnds[end.convention].en.toLowerCase()}, ${end.date}.`,
          )}
        </div>
      )}
    </>
  );
}
