import { SPREADSHEET_DIGITS } from "./numbers";
import type { OutputColumn, OutputTable } from "./output";
import { zipped } from "./zip";

// The XML is written here, a batch of rows at a time, because the spreadsheet library holds a whole workbook in memory.

const XML = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>';
const SCHEMAS = "http://schemas.openxmlformats.org";
const MAIN = `xmlns="${SCHEMAS}/spreadsheetml/2006/main"`;
const RELATIONS = `${SCHEMAS}/officeDocument/2006/relationships`;
const TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml";

export const XLSX_CONTENT_TYPE = `${TYPE}.sheet`;

const STYLE = { figure: 0, text: 1, money: 2, header: 3 };

const escaped = (text: string): string =>
  text
    .replace(/_(?=x[0-9a-f]{4}_)/gi, "_x005F_")
    .replace(/[\uFFFE\uFFFF]/g, "")
    .replace(/[&<>"]/g, (char) => `&#${char.charCodeAt(0)};`);

const relationships = (targets: [type: string, target: string][]): string =>
  `<Relationships xmlns="${SCHEMAS}/package/2006/relationships">${targets
    .map(
      ([type, target], index) => `<Relationship Id="rId${index + 1}" Type="${RELATIONS}/${type}" Target="${target}"/>`,
    )
    .join("")}</Relationships>`;

const fixedParts = (title: string): Record<string, string> => ({
  "[Content_Types].xml": `<Types xmlns="${SCHEMAS}/package/2006/content-types"><Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/><Default Extension="xml" ContentType="application/xml"/><Override PartName="/xl/workbook.xml" ContentType="${TYPE}.sheet.main+xml"/><Override PartName="/xl/worksheets/sheet1.xml" ContentType="${TYPE}.worksheet+xml"/><Override PartName="/xl/styles.xml" ContentType="${TYPE}.styles+xml"/></Types>`,
  "_rels/.rels": relationships([["officeDocument", "xl/workbook.xml"]]),
  "xl/_rels/workbook.xml.rels": relationships([
    ["worksheet", "worksheets/sheet1.xml"],
    ["styles", "styles.xml"],
  ]),
  "xl/workbook.xml": `<workbook ${MAIN} xmlns:r="${RELATIONS}"><sheets><sheet name="${escaped(title.replace(/[[\]:*?/\\']/g, " ").slice(0, 31))}" sheetId="1" r:id="rId1"/></sheets></workbook>`,
  "xl/styles.xml": `<styleSheet ${MAIN}><fonts count="2"><font><sz val="11"/><name val="Calibri"/></font><font><b/><sz val="11"/><name val="Calibri"/></font></fonts><fills count="2"><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill></fills><borders count="1"><border/></borders><cellStyleXfs count="1"><xf/></cellStyleXfs><cellXfs count="4"><xf numFmtId="0"/><xf numFmtId="49" applyNumberFormat="1"/><xf numFmtId="4" applyNumberFormat="1"/><xf numFmtId="49" fontId="1" applyFont="1"/></cellXfs><cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>`,
});

const columnName = (index: number): string =>
  (index < 26 ? "" : columnName(Math.floor(index / 26) - 1)) + String.fromCharCode(65 + (index % 26));

function cellXml(address: string, value: string, style: keyof typeof STYLE): string {
  if (value === "") return "";
  // A figure with more digits than a spreadsheet keeps stays text, and so stays exact.
  const numeric = (style === "money" || style === "figure") && value.replace(/\D/g, "").length <= SPREADSHEET_DIGITS;
  if (numeric) return `<c r="${address}" s="${STYLE[style]}"><v>${value}</v></c>`;
  return `<c r="${address}" s="${style === "header" ? STYLE.header : STYLE.text}" t="inlineStr"><is><t xml:space="preserve">${escaped(value)}</t></is></c>`;
}

// Text columns keep their format below the last row, so codes typed into a template keep their zeros.
const columnXml = ({ kind }: OutputColumn, index: number): string =>
  `<col min="${index + 1}" max="${index + 1}" width="20" style="${STYLE[kind]}" customWidth="1"/>`;

async function* sheetXml({ columns, batches }: OutputTable): AsyncGenerator<Uint8Array> {
  let line = 0;
  const rowXml = (cells: string[]): string => {
    line += 1;
    const style = (index: number): keyof typeof STYLE => (line === 1 ? "header" : (columns[index]?.kind ?? "text"));
    return `<row r="${line}">${cells.map((cell, index) => cellXml(columnName(index) + line, cell, style(index))).join("")}</row>`;
  };

  const frozenHeader =
    '<sheetViews><sheetView workbookViewId="0"><pane ySplit="1" topLeftCell="A2" state="frozen"/></sheetView></sheetViews>';
  const header = rowXml(columns.map((column) => column.header));
  yield Buffer.from(
    `${XML}<worksheet ${MAIN}>${frozenHeader}<cols>${columns.map(columnXml).join("")}</cols><sheetData>${header}`,
  );
  for await (const rows of batches) yield Buffer.from(rows.map(rowXml).join(""));
  yield Buffer.from("</sheetData></worksheet>");
}

export const writeXlsx = (table: OutputTable): AsyncGenerator<Uint8Array> =>
  zipped([
    ...Object.entries(fixedParts(table.title)).map(([fileName, xml]) => ({ fileName, body: [Buffer.from(XML + xml)] })),
    { fileName: "xl/worksheets/sheet1.xml", body: sheetXml(table) },
  ]);
