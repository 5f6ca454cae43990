import { XMLParser, XMLValidator } from "fast-xml-parser";
import { Refusal } from "@/lib/refusal";
import { type Text, t } from "@/lib/text";
import { decodeText } from "./decode";

/** The Shenzhen exchange's creation and redemption list, as text under its own element names. */
export type PcfFile = { header: Record<string, string>; components: Record<string, string>[] };

const badPcf = (message: Text, field?: string): Refusal => new Refusal("BAD_PCF", message, { field });

const textOf = (bytes: Uint8Array): string => decodeText(bytes).trimStart();

export const isPcf = (bytes: Uint8Array): boolean =>
  /<(\w+:)?(PCFFile|SSEPortfolioCompositionFile)\b/.test(
    Buffer.from(bytes.subarray(0, 2048)).toString("latin1").replaceAll("\0", ""),
  );

const parser = new XMLParser({
  parseTagValue: false,
  removeNSPrefix: true,
  htmlEntities: true,
  isArray: (name) => name === "Component",
});

function leaves(element: unknown, where: string): Record<string, string> {
  const entries = Object.entries(typeof element === "object" && element ? element : {}).filter(
    ([name]) => name !== "Components",
  );
  const [repeated] = entries.find(([, value]) => typeof value !== "string") ?? [];
  if (repeated)
    throw badPcf(
      t(
        `${where} 中的 ${repeated} 重复出现，或含有子元素。`,
        `${repeated} is repeated in ${where}, or has elements of its own.`,
      ),
      repeated,
    );
  return Object.fromEntries(entries);
}

export function readPcf(bytes: Uint8Array): PcfFile {
  const xml = textOf(bytes);
  if (/<!DOCTYPE/i.test(xml)) throw badPcf(t("申购赎回清单不应含有 DOCTYPE。", "A PCF has no DOCTYPE."));
  const verdict = XMLValidator.validate(xml);
  if (verdict !== true) {
    const { line, msg } = verdict.err;
    throw badPcf(t(`第 ${line} 行：不是完整的 XML（${msg}）`, `Line ${line}: this is not well-formed XML. ${msg}`));
  }
  const { PCFFile: root } = parser.parse(xml);
  if (!root)
    throw badPcf(
      t(
        "根元素应为 PCFFile，即深交所的格式。",
        "The root element must be PCFFile, as the Shenzhen exchange writes it.",
      ),
    );
  const header = leaves(root, "PCFFile");
  const components = ((root.Components?.Component ?? []) as unknown[]).map((component, index) =>
    leaves(component, `Component ${index + 1}`),
  );
  const stated = header.TotalRecordNum ?? "";
  if (/^\d+$/.test(stated) && Number(stated) === components.length) return { header, components };
  throw badPcf(
    t(
      `TotalRecordNum 为“${stated}”，而文件中有 ${components.length} 只成份证券。`,
      `TotalRecordNum is "${stated}", and the file has ${components.length} components.`,
    ),
    "TotalRecordNum",
  );
}
