"use client";
import { Alert } from "antd";
import { type ReactNode, useEffect, useState } from "react";
import { refusalOf } from "@/app/_ui/api";
import type { Values } from "@/app/_ui/form-values";
import { useSay } from "@/app/_ui/locale";
import { Panel } from "@/app/_ui/page-frame";
import { useRead } from "@/app/_ui/portal";
import { OrderWorkingView } from "./order-working";

const TYPING_PAUSE_MS = 250;

/** What the order being typed would come to, or why it would be refused. */
export function Estimate({ order }: { order: Values }): ReactNode {
  const say = useSay();
  const typed = JSON.stringify(order);
  const [settled, setSettled] = useState(typed);
  useEffect(() => {
    const timer = setTimeout(() => setSettled(typed), TYPING_PAUSE_MS);
    return () => clearTimeout(timer);
  }, [typed]);

  const input: Values = JSON.parse(settled);
  const complete = Boolean(input.type && input.fund && input.account && (input.amount || input.shares));
  const { data, error } = useRead("orders.estimate", input, { enabled: complete, keepPrevious: true });
  if (!complete) return null;
  if (error) return <Alert type="warning" title={say(refusalOf(error).message)} />;
  if (!data) return null;
  const { navDate, confirmationDate, cashDate, working } = data;
  return (
    <Panel
      title={
        navDate
          ? say(`试算（按 ${navDate} 的净值 ${working.nav}）`, `Estimate, at the NAV of ${navDate}: ${working.nav}`)
          : say("试算（尚无净值，按 1 元）", "Estimate, at 1.00 as there is no NAV yet")
      }
    >
      <OrderWorkingView working={working} />
      <div className="muted">
        {say(
          `实际按今日净值计算。${confirmationDate} 确认，${cashDate} 资金交收。`,
          `Today's NAV will price it. Confirmed on ${confirmationDate}; cash settles on ${cashDate}.`,
        )}
      </div>
    </Panel>
  );
}
