import AxeBuilder from "@axe-core/playwright";
import { expect, withDemoMarket } from "./clerk";

const test = withDemoMarket();

/** The roles share most pages' code, and axe is slow, so it reads each page once. */
const audited = new Set();

/** Our own words, in one round trip. Data, such as a firm's name, is in Chinese in both languages. */
const readPage = (page) =>
  page.evaluate(() => ({
    isLoading: document.querySelector("main .ant-skeleton") !== null,
    errors: [...document.querySelectorAll("main .ant-alert-error")].map((alert) => alert.textContent),
    words: [...document.querySelectorAll("nav a, main :is(h1, thead th, button, label, [role=tab])")].map((element) =>
      element.textContent.trim(),
    ),
  }));

const FILE_NAMES = ["jsmx", "zqye", "zqbd"];
const UNTRANSLATED = {
  en: /\p{Script=Han}|undefined/u,
  zh: /^[^\p{Script=Han}]*[a-z]{3}[^\p{Script=Han}]*$|undefined/u,
};

for (const login of ["operator", "manager", "broker", "distributor", "custodian", "investor"]) {
  for (const locale of ["zh", "en"]) {
    test(`every page of the ${login} opens in ${locale}, translated, with no console error or serious axe finding`, async ({
      as,
    }) => {
      const { page } = await as(login, locale);
      const complaints = [];
      page.on("console", (message) => message.type() === "error" && complaints.push(message.text()));

      async function inspect(place) {
        await expect.poll(async () => (await readPage(page)).isLoading, { intervals: [25] }).toBe(false);
        const { errors, words } = await readPage(page);
        complaints.push(
          ...[...errors, ...words.filter((text) => UNTRANSLATED[locale].test(text) && !FILE_NAMES.includes(text))].map(
            (text) => `${place}: ${text}`,
          ),
        );
      }
      for (const link of await page.locator("nav a").all()) {
        const [href, title] = await link.evaluate((element) => {
          element.click();
          return [element.pathname, element.firstChild.textContent];
        });
        await page.waitForFunction((wanted) => document.querySelector("main h1")?.textContent === wanted, title);
        await inspect(href);
        const name = href.split("/")[2] ?? "";
        if (audited.size < audited.add(name).size) {
          const { violations } = await new AxeBuilder({ page })
            .setLegacyMode()
            .include(name ? "main" : "body")
            .options({ resultTypes: ["violations"] })
            .withTags(["wcag2a", "wcag2aa"])
            .analyze();
          complaints.push(
            ...violations
              .filter(({ impact }) => /serious|critical/.test(impact))
              .map(({ id, nodes }) => `${href}: ${id}: ${nodes[0].html}`),
          );
        }
        // Every tab's words are in both languages or do not compile, so one language opens them all.
        for (const tab of locale === "en" ? (await page.locator("main [role=tab]").all()).slice(1) : []) {
          await tab.evaluate((element) => element.click());
          await page.waitForFunction((element) => element.ariaSelected === "true", await tab.elementHandle());
          await inspect(`${href} ${await tab.textContent()}`);
        }
      }
      await page.goto("about:blank");
      expect(complaints).toEqual([]);
    });
  }
}
