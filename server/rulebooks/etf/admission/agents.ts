import { and, eq, isNotNull, lte, sql } from "drizzle-orm";
import type { z } from "zod";
import { etfAgents, etfBrokers, etfs } from "@/db/schema/etf";
import { etfGuide } from "@/lib/articles";
import { distinct } from "@/lib/collections";
import type { Doubt } from "@/lib/effect";
import { yesOrNo } from "@/lib/labelled";
import { linkTo } from "@/lib/links";
import { Refusal } from "@/lib/refusal";
import { type Text, t } from "@/lib/text";
import { dateOf, type IsoDate } from "@/server/engine/dates";
import { notify } from "@/server/platform/access/inbox";
import { loadDirectory } from "@/server/platform/access/organisations";
import { applicationForm, type Filing } from "@/server/platform/applications/form";
import type { DayContext, DepositoryContext } from "@/server/platform/context/context";
import { col, defineList, firmName } from "@/server/platform/lists/definition";
import { checkRows } from "@/server/platform/validation/batch";
import { organisationCode } from "@/server/platform/validation/codes";
import { enteredBefore } from "@/server/platform/validation/doubts/repeats";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import {
  type Etf,
  etfField,
  etfsOf,
  managedEtf,
  requireRunning,
  requireType,
} from "@/server/rulebooks/etf/funds/funds";
import { doubtFirstDay } from "./date-doubts";
import { showAgents } from "./shown-funds";

const NOTICE_DAYS = 3;
const startField = (): z.ZodType<string, string> =>
  valid.date({ hint: t("须在提交日的三个工作日之后", "At least three working days after it is submitted") });

function requireNotice(
  { calendar }: DayContext,
  { submittedAt, data }: Filing<{ effectiveFrom: IsoDate }>,
  article: Text,
): void {
  const earliest = calendar.addTradingDays(dateOf(submittedAt), NOTICE_DAYS);
  if (data.effectiveFrom >= earliest) return;
  throw new Refusal(
    "TOO_LATE",
    t(
      `须提前三个工作日提交，最早可于 ${earliest} 生效。`,
      `It is filed three working days ahead, so the earliest day is ${earliest}.`,
    ),
    { field: "effectiveFrom", article },
  );
}

function doubtStart(ctx: DayContext, { submittedAt, data }: Filing<{ effectiveFrom: IsoDate }>): void {
  const name = t("生效日", "The first day");
  doubtFirstDay(ctx, { name, date: data.effectiveFrom, field: "effectiveFrom", filedOn: dateOf(submittedAt) });
}

/** For a broker that is made an agent again. */
const agentAlready = (broker: string, field: string, dates: { filed: IsoDate; standing: IsoDate }): Doubt =>
  enteredBefore({
    field,
    figure: { name: t(`本次为 ${broker} 申请的生效日`, `The first day filed for ${broker}`), value: dates.filed },
    comparedWith: { name: t("其已获准的生效日", "the one that it has already"), value: dates.standing },
  });

type Admission = typeof etfBrokers.$inferSelect;

/** Returns what the firm was admitted to before. */
async function admit(
  { tx }: DepositoryContext,
  orgId: number,
  set: Partial<Admission>,
): Promise<Admission | undefined> {
  const [before] = await tx.select().from(etfBrokers).where(eq(etfBrokers.orgId, orgId));
  await tx
    .insert(etfBrokers)
    .values({ ...set, orgId })
    .onConflictDoUpdate({ target: etfBrokers.orgId, set });
  return before;
}

export const nettedCreationForm = applicationForm({
  key: "etf.netted_creation",
  title: t("ETF 净额结算申赎资格", "Netted ETF creation and redemption"),
  roles: ["broker"],
  article: etfGuide("5.1"),
  fields: form({ applicationLetter: valid.file({ label: t("申请书", "The letter of application") }) }),
  async takeEffect(ctx, { applicant }) {
    const before = await admit(ctx, applicant.id, { nettedCreation: true });
    const label = t("可代办净额结算的申赎", "May place orders that settle net");
    ctx.effect.change(label, yesOrNo(before?.nettedCreation ?? false), yesOrNo(true));
    return t("可以代办净额结算的 ETF 申赎。", "The firm may place ETF orders that settle net.");
  },
});

const applicationPaper = (): z.ZodType<string, string> =>
  valid.file({ label: t("开通跨市场股票 ETF 申赎业务申请表", "The form to open cross-market dealing") });

export const agentAdmissionForm = applicationForm({
  key: "etf.agent_admission",
  title: t("跨市场 ETF 代办资格", "Become a cross-market agent broker"),
  roles: ["broker"],
  article: etfGuide("1.5.3"),
  fields: form({ effectiveFrom: startField(), applicationLetter: applicationPaper(), testReport: valid.file() }),
  async takeEffect(ctx, filing) {
    requireNotice(ctx, filing, etfGuide("1.5.3"));
    const { effectiveFrom } = filing.data;
    const before = await admit(ctx, filing.applicant.id, { crossMarketFrom: effectiveFrom });
    const standing = before?.crossMarketFrom;
    ctx.effect.change(t("代办资格起始日", "Admitted as an agent from"), standing, effectiveFrom);
    doubtStart(ctx, filing);
    if (standing)
      ctx.effect.doubt(agentAlready(filing.applicant.name, "effectiveFrom", { filed: effectiveFrom, standing }));
    return t(
      `自 ${effectiveFrom} 起可由管理人列为代办证券公司。`,
      `From ${effectiveFrom}, a manager may list the firm as an agent broker.`,
    );
  },
});

const agentRows = (): z.ZodArray<typeof agentRow> =>
  valid.rows(agentRow, { max: 200, label: t("代办证券公司", "Agent brokers") });
const agentRow = form({ participant: organisationCode({ pick: "participant", label: t("证券公司", "Broker") }) });
type Listing = Filing<{ fund: string; effectiveFrom: IsoDate; rows?: z.output<typeof agentRow>[] }>;

async function listAgents(ctx: DepositoryContext, filing: Listing, article: Text): Promise<Etf> {
  const { tx } = ctx;
  const { fund, effectiveFrom, rows = [] } = filing.data;
  const etf = await managedEtf(tx, filing.applicant.id, fund);
  requireType(etf, "cross_stock", article);
  requireNotice(ctx, filing, article);
  const directory = await loadDirectory(tx);
  const admitted = await tx.select().from(etfBrokers).where(lte(etfBrokers.crossMarketFrom, effectiveFrom));
  const orgIds = checkRows(rows, ({ participant }) => {
    const { id, name } = directory.require(participant, "participant", ["broker"]);
    if (admitted.some(({ orgId }) => orgId === id)) return id;
    throw new Refusal(
      "NOT_ADMITTED",
      t(
        `${name} 在 ${effectiveFrom} 尚无代办资格。`,
        `${name} is not admitted as an agent broker by ${effectiveFrom}.`,
      ),
      { field: "participant", article: etfGuide("1.5.3") },
    );
  });
  const listed = await tx.select().from(etfAgents).where(eq(etfAgents.etfId, etf.id));
  const agents = orgIds.map((orgId) => ({
    broker: directory.byId(orgId).name,
    standing: listed.find((agent) => agent.orgId === orgId)?.effectiveFrom,
  }));
  showAgents(ctx, etf, agents, effectiveFrom);
  doubtStart(ctx, filing);
  agents.forEach(({ broker, standing }, index) => {
    if (standing) ctx.effect.doubt(agentAlready(broker, "participant", { filed: effectiveFrom, standing }), index + 1);
  });
  for (const orgId of orgIds)
    await tx.insert(etfAgents).values({ etfId: etf.id, orgId, effectiveFrom }).onConflictDoNothing();
  const message = t(
    `贵机构自 ${effectiveFrom} 起为 ${fund} 的代办证券公司。`,
    `Your firm is an agent broker of ${fund} from ${effectiveFrom}.`,
  );
  await notify(
    ctx,
    distinct(orgIds).map((orgId) => ({ orgId, message, page: linkTo("etfs", { tab: "agents" }) })),
  );
  return etf;
}

const firstFundOnly = t("仅首只跨市场股票 ETF 须提交", "For the manager's first such fund only");

export const openDealingForm = applicationForm({
  key: "etf.open_dealing",
  title: t("开通跨市场 ETF 组合证券申赎", "Open cross-market dealing in kind"),
  roles: ["manager"],
  article: etfGuide("1.3.1"),
  fields: form({
    fund: etfField(),
    effectiveFrom: startField(),
    rows: agentRows().optional(),
    parameterNotice: valid.file(),
    establishmentLetter: valid.file(),
    applicationLetter: valid
      .file({ label: t("开通申赎业务申请表", "The form to open dealing"), hint: firstFundOnly })
      .optional(),
    testReport: valid.file({ hint: firstFundOnly }).optional(),
  }),
  async takeEffect(ctx, filing) {
    const { tx } = ctx;
    const { data, applicant } = filing;
    const article = etfGuide("1.3.1");
    const etf = await listAgents(ctx, filing, article);
    requireRunning(etf);
    if (etf.inKindFrom)
      throw new Refusal("DUPLICATE", t(`${etf.code} 已开通。`, `${etf.code} is open for it already.`), {
        field: "fund",
      });
    const isFirst = (await tx.$count(etfs, and(eq(etfs.managerOrgId, applicant.id), isNotNull(etfs.inKindFrom)))) === 0;
    const field = (["applicationLetter", "testReport"] as const).find((name) => isFirst && !data[name]);
    if (field)
      throw new Refusal(
        "REQUIRED",
        t(
          "首只跨市场股票 ETF 须提交申请表和测试报告。",
          "A manager's first such fund needs the form and the test report.",
        ),
        { field, article },
      );
    ctx.effect.change(t("组合证券申赎起始日", "Deals in kind from"), etf.inKindFrom, data.effectiveFrom);
    await tx.update(etfs).set({ inKindFrom: data.effectiveFrom }).where(eq(etfs.id, etf.id));
    return t(
      `${etf.code} 自 ${data.effectiveFrom} 起接受组合证券申赎。`,
      `${etf.code} takes orders in kind from ${data.effectiveFrom}.`,
    );
  },
});

export const addAgentForm = applicationForm({
  key: "etf.add_agent",
  title: t("跨市场 ETF 新增代办券商", "Add agent brokers to an ETF"),
  roles: ["manager"],
  article: etfGuide("1.5.3"),
  fields: form({
    fund: etfField(),
    effectiveFrom: startField(),
    rows: agentRows(),
    applicationLetter: valid.file({ label: t("新增代办券商的函", "The letter adding them") }),
  }),
  async takeEffect(ctx, filing) {
    await listAgents(ctx, filing, etfGuide("1.5.3"));
    const { fund, effectiveFrom } = filing.data;
    return t(
      `自 ${effectiveFrom} 起为 ${fund} 的代办证券公司。`,
      `They are agent brokers of ${fund} from ${effectiveFrom}.`,
    );
  },
});

export const agentList = defineList({
  title: t("代办证券公司", "Agent brokers"),
  source: ({ actor }, role) => ({
    from: sql`${etfAgents} join ${etfs} on ${etfs.id} = ${etfAgents.etfId}`,
    where: etfsOf(actor, role),
    identity: [etfAgents.etfId, etfAgents.orgId],
    order: [etfs.code, etfAgents.orgId],
    columns: {
      fund: col.code(etfs.code),
      fundName: col.text(etfs.shortName),
      participant: col.text(firmName(etfAgents.orgId), { label: t("证券公司", "Broker") }),
      effectiveFrom: col.date(etfAgents.effectiveFrom),
    },
  }),
});
