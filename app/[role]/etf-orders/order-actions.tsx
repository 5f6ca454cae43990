"use client";
import type { ReactNode } from "react";
import { CommandButton } from "@/app/_ui/command-button";
import { useSay } from "@/app/_ui/locale";

type ActionProps = { orderNo: unknown; status: unknown; route: unknown; inRow?: boolean };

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
      initial={{ result: "confirm" }}
    />
  );
}
