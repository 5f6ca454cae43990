import { extractText } from "unpdf";

/** What an independent reader finds in a PDF, without the spacing. */
export async function pdfText(bytes) {
  const { text } = await extractText(new Uint8Array(bytes), { mergePages: true });
  return text.replace(/\s+/g, "");
}
