import { Parser } from "htmlparser2";
import { invariant } from "@/lib/refusal";
import type { ZipEntry } from "./zip-entries";

export type XmlAttributes = Record<string, string | undefined>;

/** Elements are named without their namespace prefix. */
export type XmlListener = {
  open: (name: string, attributes: XmlAttributes) => void;
  /** With references and CDATA decoded. One stretch of text may come in several pieces. */
  text: (text: string) => void;
  close: (name: string) => void;
};

/** In characters. No real row or string is this long, so a part that goes so far without closing one is damaged. */
export const LONGEST_ELEMENT = 16 * 1024 * 1024;

/** A real sheet nests about ten deep. The parser's work for each tag grows with the depth. */
const MAX_DEPTH = 100;

const withoutPrefix = (name: string): string => (name.includes(":") ? name.slice(name.indexOf(":") + 1) : name);

/**
 * Parses a zipped XML part that lists elements named `itemName`, such as a sheet's rows. After each chunk it yields
 * the share of the part that has been read, from 0 to 1. Throws if the part is cut short or an element is left open.
 *
 * The parser tolerates what cannot lose a row, such as a bare `&` or a control character in text.
 */
export async function* streamXml(part: ZipEntry, itemName: string, listener: XmlListener): AsyncGenerator<number> {
  let depth = 0;
  let hasRoot = false;
  let endOfOpeningTag = -1;
  let endOfLastItem = 0;
  const parser: Parser = new Parser(
    {
      onopentag(name, attributes) {
        depth += 1;
        invariant(depth <= MAX_DEPTH, "a part's elements are not nested without end");
        hasRoot = true;
        endOfOpeningTag = parser.endIndex;
        listener.open(withoutPrefix(name), attributes);
      },
      ontext: (text) => listener.text(text),
      onclosetag(prefixedName, isImplied) {
        // The parser calls an end implied both for `<c/>` and for an element that it closes on its writer's behalf.
        // Only in the first case is it still at the end of the opening tag.
        invariant(!isImplied || parser.endIndex === endOfOpeningTag, "every element is closed");
        endOfOpeningTag = -1;
        depth -= 1;
        const name = withoutPrefix(prefixedName);
        if (name === itemName) endOfLastItem = parser.endIndex;
        listener.close(name);
      },
    },
    { xmlMode: true },
  );

  const decoder = new TextDecoder("utf-8", { fatal: true });
  let bytesRead = 0;
  let charactersRead = 0;
  for await (const chunk of part.chunks()) {
    const xml = decoder.decode(chunk, { stream: true });
    parser.write(xml);
    bytesRead += chunk.length;
    charactersRead += xml.length;
    invariant(charactersRead - endOfLastItem <= LONGEST_ELEMENT, `every ${itemName} ends`);
    yield bytesRead / part.size;
  }
  // A writer that failed between two rows leaves a sound zip of a part that never ends.
  invariant(hasRoot && depth === 0, "the root element is closed");
}
