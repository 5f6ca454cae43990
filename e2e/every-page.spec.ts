import AxeBuilder from "@axe-core/playwright";
import { expect, withDemoMarket } from "./clerk";

const test = withDemoMarket();

for (const login of ["operator", "manager", "broker", "distributor", "custodian", "investor"]) {
  test(`every page and tab of the ${login} opens, with its headings in English`, async ({ as }) => {
    const { page } = await as(login, "en");
    const main = page.getByRole("main");
    const { violations } = await new AxeBuilder({ page }).withTags(["wcag2a", "wcag2aa"]).analyze();
    expect(violations.map(({ id, nodes }) => `${id}: ${nodes[0].html}`)).toEqual([]);

    const loaded = async () => {
      await expect(main.locator(".ant-skeleton")).toHaveCount(0);
      await expect(main.locator(".ant-alert-error")).toHaveCount(0);
      expect((await main.locator("h1, th, button, [role=tab]").allInnerTexts()).join(" ")).not.toMatch(
        /\p{Script=Han}/u,
      );
    };
    for (const link of await page.getByRole("navigation").getByRole("link").all()) {
      await link.click();
      await expect(main.getByRole("heading", { level: 1 })).toHaveText((await link.textContent()).replace(/\d+$/, ""));
      await loaded();
      for (const tab of (await main.getByRole("tab").all()).slice(1)) {
        await tab.click();
        await expect(tab).toHaveAttribute("aria-selected", "true");
        await loaded();
      }
    }
  });
}
