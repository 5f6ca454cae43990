import { Refusal } from "@/lib/refusal";
import { type Text, t } from "@/lib/text";

/**
 * Node's decoder skips what is not base64 and stops at the first `=`, so it would give a different file from the one
 * that was meant. Line breaks, the URL-safe alphabet and leaving out the padding lose nothing, and are accepted.
 */
export function decodeBase64(given: string, field: string): Buffer {
  const refusal = (cause: Text): Refusal =>
    new Refusal(
      "INVALID_INPUT",
      t(
        `文件内容不是完整的 base64：${cause.zh}。请把整个文件一次编码后重新发送。`,
        `The file's content is not valid base64: ${cause.en}. Encode the whole file in one piece, and send it again.`,
      ),
      { field },
    );

  const stray = given.search(/[^\w+/=\r\n-]/) + 1;
  if (stray > 0) throw refusal(t(`第 ${stray} 个字符无效`, `character ${stray} does not belong in it`));

  const text = given.replace(/[\r\n]+/g, "");
  const digits = text.includes("=") ? text.slice(0, text.indexOf("=")) : text;
  const padding = text.slice(digits.length);
  if (/[^=]/.test(padding)) throw refusal(t("中间出现了填充符 =", "it has padding (=) in the middle"));

  // Four digits make three bytes. The last group may be short, and must then be just what an encoder would write.
  const lastGroup = digits.slice(digits.length - (digits.length % 4));
  const encodedAgain = Buffer.from(lastGroup, "base64").toString("base64");
  const sent = lastGroup.replaceAll("-", "+").replaceAll("_", "/") + padding;
  if (sent !== encodedAgain && sent !== encodedAgain.replaceAll("=", ""))
    throw refusal(t("长度或结尾不对，可能已被截断", "its length or its ending is wrong, so it may be cut short"));
  return Buffer.from(digits, "base64");
}
