import { expect, test } from "vitest";
import { structuredConversion } from "./quote";

const quote = (inputs) => structuredConversion({ inputs: { navAfter: "1.000", ...inputs } });

test.each([
  [{ direction: "up", parentShares: "100", parentNav: "1.503" }, { parentSharesAfter: "150.3" }],
  [
    { direction: "up", aShares: "100", aNav: "1.037" },
    { aSharesAfter: "100", newParentFromA: "3.7" },
  ],
  [
    { direction: "up", bShares: "100", bNav: "1.969" },
    { bSharesAfter: "100", newParentFromB: "96.9" },
  ],
  [
    { direction: "down", parentShares: "1000", parentNav: "0.639" },
    { parentSharesAfter: "639", aSharesAfter: "0" },
  ],
  [
    { direction: "down", bShares: "1000", bNav: "0.242" },
    { bSharesAfter: "242", newParentFromB: "0" },
  ],
  [
    { direction: "down", aShares: "1000", aNav: "1.036", bNav: "0.242" },
    { aSharesAfter: "242", newParentFromA: "794" },
  ],
])("a quote needs only the NAVs of the classes asked about: %o", (inputs, expected) => {
  expect(quote(inputs)).toMatchObject(expected);
});

test.each([
  [{ direction: "up", parentShares: "100", aNav: "1.037" }, "parentNav"],
  [{ direction: "down", aShares: "100", aNav: "1.036" }, "bNav"],
])("a NAV that the shares do need is asked for by name: %o", (inputs, field) => {
  expect(() => quote(inputs)).toThrow(`without ${field}`);
});
