"use client";
import type { ReactNode } from "react";
import type { Row } from "@/app/_ui/api/procedures";
import { CommandButton, type LoadValues } from "@/app/_ui/forms/command-button";
import type { StartingValues } from "@/app/_ui/forms/form-values";
import { useSay } from "@/app/_ui/shell/locale";
import { cellText } from "@/lib/table";

type Order = Row<"etfOrders.list">;

type ActionProps = Pick<Order, "orderNo" | "status"> & { route: Order["mode"]; mayChange: boolean; inRow?: boolean };

type Answer = StartingValues<"etfConfirmations.enter">;

const storedAnswer =
  (orderNo: string): LoadValues<Answer> =>
  async (firstRow): Promise<Answer> => {
    const order = await firstRow("etfOrders.list", { filters: { orderNo } });
    if (order?.status !== "refused") return { result: "confirm" };
    return { result: "fail", reason: cellText({}, order.reason, "zh") };
  };

export function EtfOrderActions({ orderNo, status, route, mayChange, inRow }: ActionProps): ReactNode {
  const say = useSay();
  const style = inRow ? ({ type: "link", size: "small" } as const) : ({ type: "primary" } as const);
  if (!mayChange) return null;
  if (route === "rtgs") return <CommandButton {...style} path="etfOrders.tick" fixed={{ orderNo }} />;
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
