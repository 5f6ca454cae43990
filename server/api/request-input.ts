import { Refusal } from "@/lib/refusal";
import { type Text, t } from "@/lib/text";
import { fileTooLarge } from "@/server/files/grid";
import { allowanceOf, STORE_FILE } from "./allowances";
import { type Excess, JsonMeter, MAX_DEPTH, MAX_NAMES } from "./json-meter";
import { requestTooLarge, sizeText } from "./limits";
import type { Listed } from "./operations";

const misshapen = (message: Text): Refusal => new Refusal("INVALID_INPUT", message);

function refusalFor(excess: Excess, operation: Listed): Refusal {
  const { bytes, textBytes } = allowanceOf(operation);
  switch (excess) {
    case "bytes":
      return operation.path === STORE_FILE ? fileTooLarge() : requestTooLarge(bytes);
    case "containers":
    case "values":
      return new Refusal(
        "REQUEST_TOO_LARGE",
        t(
          "请求中的行或字段多于该接口所能接受的数量。请分批发送，或核对请求的结构。",
          "The request holds more rows or fields than this procedure takes. Send it in parts, or check its structure.",
        ),
      );
    case "textBytes":
      return new Refusal(
        "REQUEST_TOO_LARGE",
        t(
          `请求中有一段文本超过 ${sizeText(textBytes)}，没有这么长的字段。`,
          `One text in the request is over ${sizeText(textBytes)}. No field is that long.`,
        ),
      );
    case "depth":
      return misshapen(
        t(
          `请求的 JSON 嵌套超过 ${MAX_DEPTH} 层，请核对其结构。`,
          `The request's JSON is nested more than ${MAX_DEPTH} deep. Check its structure.`,
        ),
      );
    case "names":
      return misshapen(
        t(
          `请求中有超过 ${MAX_NAMES} 个不同的字段名，请核对其结构。`,
          `The request has more than ${MAX_NAMES} different field names. Check its structure.`,
        ),
      );
  }
}

/** For the `input` of a query or a download, before it is parsed. */
export function requireBoundedInput(operation: Listed, parameters: URLSearchParams): void {
  const excess = new JsonMeter(allowanceOf(operation)).add(Buffer.from(parameters.get("input") ?? ""));
  if (excess) throw refusalFor(excess, operation);
}

/** The most that the body can turn out to be. One that is sent in chunks declares no length. */
export function expectedBytes(operation: Listed, { body, headers }: Request): number {
  if (!body) return 0;
  const { bytes } = allowanceOf(operation);
  const declared = Number(headers.get("content-length"));
  if (declared > bytes) throw refusalFor("bytes", operation);
  return declared || bytes;
}

/** The request with its body read. The body is measured as it arrives, and none of it is kept once it passes a limit. */
export async function withBoundedBody(operation: Listed, request: Request): Promise<Request> {
  if (!request.body) return request;
  const allowance = allowanceOf(operation);
  const meter = new JsonMeter(allowance);
  const chunks: Uint8Array[] = [];
  let size = 0;
  let excess: Excess | undefined;
  for await (const chunk of request.body as unknown as AsyncIterable<Uint8Array>) {
    excess ??= meter.add(chunk);
    if (excess) chunks.length = 0;
    else chunks.push(chunk);
    // The rest of a refused body is still taken, because many clients read no answer until they have sent it all.
    size += chunk.length;
    if (size > allowance.bytes) break;
  }
  if (excess) throw refusalFor(excess, operation);
  return new Request(request.url, { method: request.method, headers: request.headers, body: Buffer.concat(chunks) });
}
