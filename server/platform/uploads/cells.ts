import type { Choices } from "@/lib/choices";
import type { Field } from "@/lib/fields";
import { t } from "@/lib/text";
import { Dec } from "@/server/engine/money";
import { dateOfSerial, SPREADSHEET_DIGITS, withoutNoise } from "@/server/files/numbers";
import { Fault } from "@/server/platform/validation/schema";

// A joiner between two characters is part of a name, so it goes only from the ends.
const INVISIBLE = /[\u200B\u200E\u200F\u202A-\u202E\u2060\uFEFF]|^[\u200C-\u200D]|[\u200C-\u200D]$/g;

/** Without padding, invisible marks, and the wrappers that keep a spreadsheet from reading text as a number. */
export const tidy = (cell: string): string =>
  cell
    .replace(INVISIBLE, "")
    .trim()
    .replace(/^="(.*)"$/, "$1");

/** For comparing headers and choices: width, case, spacing and punctuation do not count. */
export const looseKey = (text: string): string =>
  text
    .normalize("NFKC")
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]/gu, "");

const plain = (text: string): string =>
  text
    .normalize("NFKC")
    .replace(/^'/, "")
    .replace(/[\u2010-\u2015\u2212]/g, "-")
    .trim();

const SCIENTIFIC = /^-?\d(\.\d+)?E[+-]\d{1,2}$/i;

const digitsLost = (text: string): Fault =>
  new Fault(
    "DIGITS_LOST",
    t(
      `“${text}”已被表格软件改成科学计数法，末尾数字可能已丢失。请把该列设为文本后重新输入。`,
      `A spreadsheet turned this into "${text}", and its last digits may be lost. Format the column as text and enter it again.`,
    ),
  );

const ambiguous = (text: string, zh: string, en: string): Fault =>
  new Fault("AMBIGUOUS", t(`“${text}”有歧义：${zh}。`, `"${text}" is ambiguous: ${en}.`));

const scaledFigure = (text: string): Fault =>
  new Fault(
    "COLUMN_UNCLEAR",
    t(
      `“${text}”带有倍数单位（也可能来自单元格格式）。请换算成元、股或份，并把格式改为常规。`,
      `"${text}" carries a unit, perhaps from the cell's format. Convert it to single yuan or shares, in the General format.`,
    ),
  );

export type CellStyle = { commaMayBeDecimal: boolean };

export function readFigure(cell: string, type: Field["type"], { commaMayBeDecimal }: CellStyle): string | Fault {
  let text = plain(cell).replace(/^\((.+)\)$/, "-$1");
  if (type === "integer") return text.replace(/^T\s*\+\s*/i, "");
  if (/\d\s*[十百千万亿]+[元股份]?$/.test(text)) return scaledFigure(text);
  if (type === "shares") text = text.replace(/\s*[股份]$/, "");
  if (type === "money" || type === "decimal" || type === "shares")
    text = text.replace(/^(-?)(¥|RMB|CNY)\s*|\s*(元|RMB|CNY)$/gi, "$1");
  text = text.replace(/^\+/, "").replace(/^\.(?=\d)/, "0.");
  if (SCIENTIFIC.test(text)) return /E-/i.test(text) ? new Dec(text).toFixed() : digitsLost(text);
  if (commaMayBeDecimal && (type === "shares" || type === "money") && /^[1-9]\d{0,2}\.\d{3}$/.test(text))
    return ambiguous(
      text,
      "在以分号分隔的文件中，点可能是千位分隔符，请去掉千位分隔符",
      "in a file with semicolons, the point may group thousands. Write it without grouping",
    );
  if (commaMayBeDecimal && /^\d{1,3},\d{3}$/.test(text)) {
    return ambiguous(
      text,
      "逗号可能是千位分隔符，也可能是小数点，请去掉千位分隔符并以“.”作小数点",
      'the comma may group thousands or mark decimals. Write it without grouping, with "." for decimals',
    );
  }
  if (/^-?[1-9]\d{0,2}([, '])\d{3}(\1\d{3})*(\.\d+)?$/.test(text)) text = text.replace(/[, ']/g, "");
  const [, number, scale] = /^(\d+(?:\.\d+)?)\s*([%‰])$/.exec(text) ?? [];
  if (type === "rate" && number) return new Dec(number).dividedBy(scale === "%" ? 100 : 1000).toFixed();
  // A double printed in full, such as 10.050000000000001: nobody types fifteen digits for this.
  if (text.length > SPREADSHEET_DIGITS && /^-?\d+\.\d*(0{5}|9{5})\d*$/.test(text))
    return withoutNoise(new Dec(text)).toFixed();
  return text;
}

const isoDate = (year = "", month = "", day = ""): string =>
  `${year}-${month.padStart(2, "0")}-${day.padStart(2, "0")}`;

const MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split(" ");

function readDate(cell: string): string | Fault {
  const text = plain(cell).replace(/[ T]+0?0:00(:00(\.0+)?)?$/, "");
  const yearFirst =
    /^(\d{4})\s*[-/.年]\s*(\d{1,2})\s*[-/.月]\s*(\d{1,2})\s*日?$/.exec(text) ?? /^(\d{4})(\d\d)(\d\d)$/.exec(text);
  if (yearFirst) return isoDate(yearFirst[1], yearFirst[2], yearFirst[3]);
  const named =
    /^(?<day>\d{1,2})[- ](?<month>[a-z]{3,9})[- ,]+(?<year>\d{4})$/i.exec(text) ??
    /^(?<month>[a-z]{3,9})\.? (?<day>\d{1,2}),? (?<year>\d{4})$/i.exec(text);
  const month = MONTHS.indexOf(named?.groups?.month?.slice(0, 3).toLowerCase() ?? "") + 1;
  if (month > 0) return isoDate(named?.groups?.year, String(month), named?.groups?.day);
  if (/^[3-7]\d{4}$/.test(text)) return dateOfSerial(Number(text));
  const [, first, second, year] = /^(\d{1,2})[-/.](\d{1,2})[-/.](\d{4})$/.exec(text) ?? [];
  if (!year) return text;
  if (Number(first) > 12) return isoDate(year, second, first);
  if (Number(second) > 12 || Number(first) === Number(second)) return isoDate(year, first, second);
  return ambiguous(text, "分不清月和日，请写成“年-月-日”", "day and month cannot be told apart. Write year-month-day");
}

const ALSO_CALLED: Record<string, string[]> = {
  SH: ["沪", "沪市", "上交所", "上海证券交易所", "SSE"],
  SZ: ["深", "深市", "深交所", "深圳证券交易所", "SZSE"],
};

function choiceReader(choices: Choices): (cell: string) => string {
  const keys = new Map(
    Object.entries(choices).flatMap(([key, { zh, en }]) =>
      [key, zh, en, ...(ALSO_CALLED[key] ?? [])].map((name) => [looseKey(name), key]),
    ),
  );
  return (cell) => keys.get(looseKey(cell)) ?? cell;
}

const garbled = (zh: string, en: string): Fault =>
  new Fault(
    "BAD_CHARACTER",
    t(`${zh}。请重新输入，并另存为 .xlsx 或 CSV UTF-8。`, `${en}. Enter it again, and save as .xlsx or CSV UTF-8.`),
  );

function readName(cell: string): string | Fault {
  // A program that saves in an encoding without some character writes a question mark for it.
  if (/[?？]/.test(cell))
    return garbled(
      `“${cell}”中的问号应是保存时丢失的生僻字`,
      `The question mark in "${cell}" stands for a character that was lost in saving`,
    );
  // In a Western encoding, an accented letter and the next one read as one GBK character.
  if (/^[ -~]*[A-Za-z]\p{Script=Han}[a-z]/u.test(cell) && !/\p{Script=Han}{2}/u.test(cell))
    return garbled(
      `“${cell}”中的汉字应是西文编码造成的乱码`,
      `The Chinese character in "${cell}" looks like an accented letter saved in a Western encoding`,
    );
  return cell.replace(/^'(?=\p{Script=Han}+$)/u, "");
}

const SPREADSHEET_ERROR = /^#(N\/A|VALUE!|REF!|DIV\/0!|NAME\?|NUM!|NULL!|#+)$/;

function valueReader(field: Field, style: CellStyle): (cell: string) => string | Fault {
  switch (field.type) {
    case "money":
    case "shares":
    case "decimal":
    case "rate":
    case "integer":
      return (cell) => readFigure(cell, field.type, style);
    case "date":
      return readDate;
    case "choice":
      return choiceReader(field.choices);
    case "code":
      return (cell) => (SCIENTIFIC.test(cell) ? digitsLost(cell) : plain(cell).replace(/^(\d+)\.0+$/, "$1"));
    default:
      return field.name === "holderName" || field.name === "name" ? readName : (cell) => cell;
  }
}

/** From a value as people type or save it to the spelling that the API takes. The schema then judges it. */
export function cellReader(field: Field, style: CellStyle): (cell: string) => string | Fault {
  const read = valueReader(field, style);
  return (cell) =>
    SPREADSHEET_ERROR.test(cell)
      ? new Fault(
          "SPREADSHEET_ERROR",
          t(`单元格是表格软件的错误值 ${cell}。`, `The cell holds the spreadsheet error ${cell}.`),
        )
      : read(cell);
}
