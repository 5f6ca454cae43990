"use client";
import { Table } from "antd";
import type { ReactNode } from "react";
import { Badge } from "@/app/_ui/display/display";
import { statusTones } from "@/app/_ui/display/tones";
import { useLocale, useSay } from "@/app/_ui/shell/locale";
import { ownValue } from "@/lib/collections";
import { withSeparators } from "@/lib/figures";
import { type Cell, type Column, cellText, isFigure } from "@/lib/table";

const LONG_TEXT = 30;

export function CellView({ column, cell }: { column: Column; cell: Cell | undefined }): ReactNode {
  const text = cellText(column, cell, useLocale());
  if (column.name === "status" && typeof cell === "string")
    return <Badge tone={ownValue(statusTones, cell) ?? "plain"}>{text}</Badge>;
  if (column.type === "money" || column.type === "shares") return withSeparators(text);
  return column.type !== "code" && text.length > LONG_TEXT ? <span className="prose">{text}</span> : text;
}

type TotalsProps = { totals: Record<string, string>; columns: Column[]; hasActions?: boolean };

export function Totals({ totals, columns, hasActions }: TotalsProps): ReactNode {
  const say = useSay();
  if (Object.keys(totals).length === 0) return null;
  return (
    <Table.Summary.Row>
      {columns.map((column, index) => (
        <Table.Summary.Cell key={column.name} index={index} align={isFigure(column) ? "right" : undefined}>
          <strong>{index === 0 ? say("合计", "Total") : withSeparators(totals[column.name] ?? "")}</strong>
        </Table.Summary.Cell>
      ))}
      {hasActions && <Table.Summary.Cell index={columns.length} />}
    </Table.Summary.Row>
  );
}
