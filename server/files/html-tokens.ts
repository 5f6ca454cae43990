import { decodeHTMLStrict } from "entities/decode";
import { Tokenizer } from "htmlparser2";

export type Attributes = Map<string, string>;

/** Names are in lower case. Text still has its character references, such as `&yen;`. */
export type HtmlListener = {
  open: (name: string, attributes: Attributes) => void;
  close: (name: string) => void;
  text: (html: string) => void;
};

/** Elements whose content a browser does not show. Excel keeps its own settings in `<xml>`. */
const UNSEEN_ELEMENTS = new Set(["script", "style", "title", "xml"]);

/** A `<` that meets another before any `>`, as in `<td>a<b</td>`, is text that its writer did not escape. */
const UNESCAPED_LESS_THAN = /<(?=[a-z/][^<>]*<)/gi;

const CHARACTER_REFERENCE = /&(?:#x[\da-f]+;?|#\d+;?|[a-z]\w{1,30};|nbsp)/gi;

/** A name that is not known becomes U+FFFD, which no field accepts. Text such as `R&D` is left alone. */
export function decodeReferences(html: string): string {
  if (!html.includes("&")) return html;
  return html.replace(CHARACTER_REFERENCE, (written) => {
    const reference = written.endsWith(";") ? written : `${written};`;
    const character = decodeHTMLStrict(reference);
    return character === reference ? "\uFFFD" : character;
  });
}

const ignore = (): void => {};

/**
 * Reports a page's tags as they are written. This uses htmlparser2's tokenizer and not its parser, which balances
 * tags: it would close a table that was cut short, and end one at the `</form>` of `<form><table></form>`.
 */
export function tokenizeHtml(given: string, listener: HtmlListener): void {
  const page = given.replace(UNESCAPED_LESS_THAN, "&lt;");
  const nameAt = (start: number, end: number): string => page.slice(start, end).toLowerCase();
  let tagName = "";
  let attributes: Attributes = new Map();
  let attributeName = "";
  let attributeValue = "";
  let unseenElement: string | undefined;

  function endOpeningTag(): void {
    if (unseenElement) return;
    if (UNSEEN_ELEMENTS.has(tagName)) unseenElement = tagName;
    else listener.open(tagName, attributes);
  }

  const tokenizer = new Tokenizer(
    { decodeEntities: false },
    {
      onopentagname(start, end) {
        tagName = nameAt(start, end);
        attributes = new Map();
      },
      onattribname(start, end) {
        attributeName = nameAt(start, end);
        attributeValue = "";
      },
      onattribdata(start, end) {
        attributeValue += page.slice(start, end);
      },
      onattribend() {
        if (!attributes.has(attributeName)) attributes.set(attributeName, attributeValue);
      },
      onopentagend: endOpeningTag,
      onselfclosingtag: endOpeningTag,
      onclosetag(start, end) {
        const name = nameAt(start, end);
        if (!unseenElement) listener.close(name);
        else if (name === unseenElement) unseenElement = undefined;
      },
      ontext(start, end) {
        if (!unseenElement) listener.text(page.slice(start, end));
      },
      onattribentity: ignore,
      ontextentity: ignore,
      oncdata: ignore,
      oncomment: ignore,
      ondeclaration: ignore,
      onprocessinginstruction: ignore,
      onend: ignore,
    },
  );
  tokenizer.write(page);
  tokenizer.end();
}
