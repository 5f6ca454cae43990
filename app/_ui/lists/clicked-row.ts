"use client";
import { createContext } from "react";
import { withSeparators } from "@/lib/figures";
import { unitOf } from "@/lib/labelled";
import { type AnyRow, type Column, cellText } from "@/lib/table";
import type { Locale } from "@/lib/text";

const CELLS_NAMED = 6;

/**
 * A row in a few words, for the buttons in that row. A dialog covers the row that it acts on, so it shows these words
 * until it has an effect to show.
 */
export const ClickedRowContext = createContext<string | undefined>(undefined);

export function rowInBrief(columns: Column[], row: AnyRow, locale: Locale): string {
  const cells = columns.flatMap((column) => {
    const text = cellText(column, row[column.name], locale);
    if (!text) return [];
    return unitOf(column) ? `${column.label[locale]} ${withSeparators(text)}` : text;
  });
  return cells.slice(0, CELLS_NAMED).join(" · ");
}
