"use client";
import type { ReactNode } from "react";
import type { Draft, Output } from "@/app/_ui/api/procedures";
import { Trial } from "@/app/_ui/forms/trial";
import { type Say, useSay } from "@/app/_ui/shell/locale";
import { Panel } from "@/app/_ui/shell/page-frame";
import { OrderWorkingView } from "./order-working";

type Estimated = Output<"orders.estimate">;

function titleOf({ navDate, working }: Estimated, say: Say): string {
  if (working.type === "subscription") return say("试算（不含利息）", "Estimate, without interest");
  if (!navDate) return say("试算（尚无净值，按 1 元）", "Estimate, at 1.00 as there is no NAV yet");
  return say(`试算（按 ${navDate} 的净值 ${working.nav}）`, `Estimate, at the NAV of ${navDate}: ${working.nav}`);
}

function EstimatePanel({ estimate }: { estimate: Estimated }): ReactNode {
  const say = useSay();
  const { confirmationDate, cashDate, working } = estimate;
  const caveat =
    working.type === "subscription"
      ? say("份额于募集结束后登记。", "Shares are registered after the offering. ")
      : say("实际按今日净值计算。", "Today's NAV will price it. ");
  return (
    <Panel title={titleOf(estimate, say)}>
      <OrderWorkingView working={working} />
      <div className="muted">
        {caveat}
        {say(
          `${confirmationDate} 确认，${cashDate} 资金交收。`,
          `Confirmed on ${confirmationDate}; cash settles on ${cashDate}.`,
        )}
      </div>
    </Panel>
  );
}

export function Estimate({ order }: { order: Draft<"orders.enter"> }): ReactNode {
  const complete = Boolean(order.type && order.fund && order.account && (order.amount || order.shares));
  return (
    <Trial path="orders.estimate" input={order} complete={complete}>
      {(estimate) => <EstimatePanel estimate={estimate} />}
    </Trial>
  );
}
