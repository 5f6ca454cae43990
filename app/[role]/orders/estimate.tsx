"use client";
import type { ReactNode } from "react";
import type { Values } from "@/app/_ui/forms/form-values";
import { Trial } from "@/app/_ui/forms/trial";
import { useSay } from "@/app/_ui/shell/locale";
import { Panel } from "@/app/_ui/shell/page-frame";
import { OrderWorkingView } from "./order-working";

export function Estimate({ order }: { order: Values }): ReactNode {
  const say = useSay();
  const complete = Boolean(order.type && order.fund && order.account && (order.amount || order.shares));
  return (
    <Trial path="orders.estimate" input={order} complete={complete}>
      {({ navDate, confirmationDate, cashDate, working }) => {
        const [title, caveat] =
          working.type === "subscription"
            ? [
                say("试算（不含利息）", "Estimate, without interest"),
                say("份额于募集结束后登记。", "Shares are registered after the offering. "),
              ]
            : [
                navDate
                  ? say(
                      `试算（按 ${navDate} 的净值 ${working.nav}）`,
                      `Estimate, at the NAV of ${navDate}: ${working.nav}`,
                    )
                  : say("试算（尚无净值，按 1 元）", "Estimate, at 1.00 as there is no NAV yet"),
                say("实际按今日净值计算。", "Today's NAV will price it. "),
              ];
        return (
          <Panel title={title}>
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
      }}
    </Trial>
  );
}
