import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import PDFDocument from "pdfkit";
import type { OutputColumn } from "./output";

export type PrintedTable = {
  title: string;
  heading: string[];
  columns: OutputColumn[];
  rows: string[][];
  footing: string[];
};

const FONT = "@expo-google-fonts/noto-sans-sc/400Regular/NotoSansSC_400Regular.ttf";
const MARGIN = 30;
const PADDING = 3;
const TABLE_FONT_SIZE = 8;
/** Longer text wraps. Figures and codes never do: the whole table shrinks instead. */
const WRAP_WIDTH = 80;

/** The font is too large to bundle, and an installed package finds it in a folder above its own. */
function fontPath(folder = process.env.JIESUAN_ROOT ?? process.cwd()): string {
  const path = join(/* turbopackIgnore: true */ folder, "node_modules", FONT);
  return existsSync(/* turbopackIgnore: true */ path) || dirname(folder) === folder ? path : fontPath(dirname(folder));
}

function columnWidths(doc: PDFKit.PDFDocument, { columns, rows }: PrintedTable): number[] {
  const widthOf = (text: string, mayWrap: boolean): number =>
    mayWrap ? Math.min(doc.widthOfString(text), WRAP_WIDTH) : doc.widthOfString(text);
  return columns.map(({ header }, index) => {
    const longestWord = Math.max(...header.split(" ").map((word) => widthOf(word, true)));
    const cells = rows.map((row) => row[index] ?? "").map((cell) => widthOf(cell, !/^[\w.,-]{0,32}$/.test(cell)));
    return Math.max(longestWord, ...cells) + 2 * PADDING + 2;
  });
}

function drawTable(doc: PDFKit.PDFDocument, table: PrintedTable): void {
  const natural = columnWidths(doc.fontSize(TABLE_FONT_SIZE), table);
  const stretch = (doc.page.width - 2 * MARGIN) / natural.reduce((sum, width) => sum + width, 0);
  const widths = natural.map((width) => width * stretch);
  const padding = PADDING * Math.min(1, stretch);
  doc.fontSize(TABLE_FONT_SIZE * Math.min(1, stretch));
  const options = (index: number): PDFKit.Mixins.TextOptions => ({
    width: (widths[index] ?? 0) - 2 * padding,
    align: table.columns[index]?.kind === "text" ? "left" : "right",
  });
  const headers = table.columns.map((column) => column.header);

  let top = doc.y;
  const drawRow = (cells: string[]): void => {
    const height =
      Math.max(...cells.map((cell, index) => doc.heightOfString(cell || " ", options(index)))) + 2 * padding;
    if (top + height > doc.page.maxY()) {
      top = doc.addPage().y;
      drawRow(headers);
    }
    if (cells === headers)
      doc
        .rect(MARGIN, top, doc.page.width - 2 * MARGIN, height)
        .fill("#eef1f5")
        .fillColor("black");
    let left = MARGIN;
    cells.forEach((cell, index) => {
      doc.text(cell, left + padding, top + padding, options(index));
      left += widths[index] ?? 0;
    });
    top += height;
    doc.moveTo(MARGIN, top).lineTo(left, top).lineWidth(0.4).stroke("#b8bec8");
  };
  drawRow(headers);
  table.rows.forEach(drawRow);
  doc.text("", MARGIN, top + 10);
}

/** A4 landscape, with the header repeated and the Chinese font embedded. */
export function writePdf(table: PrintedTable): AsyncIterable<Uint8Array> {
  const doc = new PDFDocument({
    size: "A4",
    layout: "landscape",
    margin: MARGIN,
    font: fontPath(),
    bufferPages: true,
    info: { Title: table.title },
  });
  doc.fontSize(16).text(table.title, { align: "center" }).moveDown(0.4).fontSize(9);
  for (const line of table.heading) doc.text(line);
  doc.moveDown(0.6);
  drawTable(doc, table);
  doc.fontSize(8).fillColor("#444444");
  for (const line of table.footing) doc.text(line);

  const { count } = doc.bufferedPageRange();
  for (let page = 0; page < count; page += 1) {
    doc.switchToPage(page);
    doc
      .fontSize(8)
      .fillColor("#444444")
      .text(`${page + 1} / ${count}`, doc.page.width / 2 - 10, doc.page.height - MARGIN + 8, { lineBreak: false });
  }
  doc.end();
  return doc as AsyncIterable<Buffer>;
}
