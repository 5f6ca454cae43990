"use client";
import type { ReactNode } from "react";
import { CommandButton, type LoadValues } from "@/app/_ui/forms/command-button";
import { useSay } from "@/app/_ui/shell/locale";
import { cellText } from "@/lib/table";

type ActionProps = { orderNo: unknown; status: unknown; route: unknown; inRow?: boolean };

const storedAnswer =
  (orderNo: unknown): LoadValues =>
  async (firstRow) => {
    const order = await firstRow("etfOrders.list", { filters: { orderNo } });
    if (order?.status !== "refused") return { result: "confirm" };
    return { result: "fail", reason: cellText({}, order.reason, "zh") };
  };

export function EtfOrderActions({ orderNo, status, route, inRow }: ActionProps): ReactNode {
  const say = useSay();
  const style = inRow ? ({ type: "link", size: "small" } as const) : ({ type: "primary" } as const);
  if (route === "rtgs" && status === "accepted")
    return <CommandButton {...style} path="etfOrders.tick" fixed={{ orderNo }} />;
  if (!["locked", "confirmed", "refused"].includes(String(status))) return null;
  return (
    <CommandButton
      {...style}
      path="etfConfirmations.enter"
      label={status === "locked" ? say("确认", "Answer") : say("修改", "Change")}
      fixed={{ orderNo }}
      load={storedAnswer(orderNo)}
    />
  );
}
