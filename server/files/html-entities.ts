/** In the order of their code points, from U+00A0. */
const LATIN_1 = `nbsp iexcl cent pound curren yen brvbar sect uml copy ordf laquo not shy reg macr deg plusmn sup2 sup3
  acute micro para middot cedil sup1 ordm raquo frac14 frac12 frac34 iquest Agrave Aacute Acirc Atilde Auml Aring AElig
  Ccedil Egrave Eacute Ecirc Euml Igrave Iacute Icirc Iuml ETH Ntilde Ograve Oacute Ocirc Otilde Ouml times Oslash Ugrave
  Uacute Ucirc Uuml Yacute THORN szlig agrave aacute acirc atilde auml aring aelig ccedil egrave eacute ecirc euml igrave
  iacute icirc iuml eth ntilde ograve oacute ocirc otilde ouml divide oslash ugrave uacute ucirc uuml yacute thorn yuml`;

const OTHERS = `amp:26 AMP:26 lt:3c LT:3c gt:3e GT:3e quot:22 QUOT:22 apos:27 OElig:152 oelig:153 Scaron:160 scaron:161
  Yuml:178 ensp:2002 emsp:2003 thinsp:2009 zwnj:200c zwj:200d lrm:200e rlm:200f ndash:2013 mdash:2014 lsquo:2018
  rsquo:2019 ldquo:201c rdquo:201d bull:2022 hellip:2026 permil:2030 euro:20ac trade:2122 minus:2212 sdot:22c5`;

const NAMED = new Map<string, number>([
  ...LATIN_1.split(/\s+/).map((name, index) => [name, 0xa0 + index] as const),
  ...[...OTHERS.matchAll(/(\w+):(\w+)/g)].map(([, name = "", hex = ""]) => [name, Number.parseInt(hex, 16)] as const),
]);

/** A name that is not known becomes U+FFFD, which no field accepts. */
export const decodeEntities = (html: string): string =>
  html.replace(
    /&(?:#x([\da-f]+);?|#(\d+);?|([a-z]\w{1,30});|nbsp)/gi,
    (_all, hex?: string, digits?: string, name = "nbsp") => {
      const point = hex ? Number.parseInt(hex, 16) : digits ? Number(digits) : NAMED.get(name);
      return point && point <= 0x10ffff ? String.fromCodePoint(point) : "\uFFFD";
    },
  );
