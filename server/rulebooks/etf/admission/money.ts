import { and, eq, sql } from "drizzle-orm";
import { z } from "zod";
import { anyOf } from "@/db/bulk";
import type { Tx } from "@/db/client";
import { defineLifecycle } from "@/db/lifecycle";
import { etfs, moneyAdmissions } from "@/db/schema/etf";
import { etfGuide } from "@/lib/articles";
import type { Role } from "@/lib/choices";
import { keysOf } from "@/lib/collections";
import { linkTo } from "@/lib/links";
import { Refusal } from "@/lib/refusal";
import { admissionStatuses } from "@/lib/rulebooks/etf/choices";
import { terms } from "@/lib/terms";
import { type Reply, t } from "@/lib/text";
import { notify } from "@/server/platform/access/inbox";
import { loadDirectory } from "@/server/platform/access/organisations";
import { applicationForm } from "@/server/platform/applications/form";
import {
  type ActorContext,
  type DayContext,
  type DepositoryContext,
  isOperator,
} from "@/server/platform/context/context";
import { col, defineList, firmName } from "@/server/platform/lists/definition";
import type { Task } from "@/server/platform/timetable/task";
import { DAY_END, momentOf } from "@/server/platform/timetable/timetable";
import { form } from "@/server/platform/validation/schema";
import * as valid from "@/server/platform/validation/values";
import { issueCertificate } from "@/server/register/holdings/certificates";
import { securitiesWithCode } from "@/server/register/reference/securities";
import { requireFreeCode } from "@/server/register/reference/security-codes";
import { codeAndName } from "@/server/register/shown/records";
import { etfFields } from "@/server/rulebooks/etf/funds/funds";
import { type Criterion, doubtOfExperience, doubtScores } from "./money-doubts";

const article = etfGuide("1.3.2");
const paper = (zh: string, en: string): z.ZodType<string, string> => valid.file({ label: t(zh, en) });

/**
 * Only existing securities are checked. To refuse a code that another admission names would reveal that manager's
 * plans.
 */
async function requireCodeAvailable(tx: Tx, managerOrgId: number, code: string): Promise<void> {
  const isOwnEtf = (await tx.$count(etfs, and(eq(etfs.code, code), eq(etfs.managerOrgId, managerOrgId)))) > 0;
  if (!isOwnEtf) requireFreeCode(await securitiesWithCode(tx, code), { market: "SZ", code, product: "fund" });
}

async function hasAdmission(
  tx: Tx,
  managerOrgId: number,
  code: string,
  statuses: Admission["status"][],
): Promise<boolean> {
  const isOfFund = and(eq(moneyAdmissions.managerOrgId, managerOrgId), eq(moneyAdmissions.code, code));
  const found = await tx.$count(moneyAdmissions, and(isOfFund, anyOf(moneyAdmissions.status, statuses)));
  return found > 0;
}

const LEAST_EXPERIENCE_YEARS = 3;

/** Appendix 2. The operator's approval is the first review. */
export const moneyAdmissionForm = applicationForm({
  key: "etf.money_admission",
  title: t("货币 ETF 产品准入（初审）", "Admit a money ETF (first review)"),
  roles: ["manager"],
  article,
  fields: z.strictObject({
    ...etfFields.pick({ code: true, name: true }).shape,
    experienceYears: valid.integer({ min: 0, max: 100, label: t("货币基金管理年限", "Years of running money funds") }),
    isDetailed: valid.undertaking(
      t(
        "方案内容详实，包括运作、可行性、风险防范、投资者保护和申赎权限终止。",
        "The plan covers operation, feasibility, risk, investor protection and the ending of dealing.",
      ),
    ),
    isReady: valid.undertaking(t("具备技术开发实施条件。", "We have the means to build it.")),
    willSign: valid.undertaking(
      t(
        "承诺在开展业务前与托管银行签订证券资金结算协议并报备。",
        "We will sign a settlement agreement with the custodian, and file it, before we start.",
      ),
    ),
    plan: paper("业务运作和技术实现方案", "The business and technical plan"),
    feasibility: paper("产品可行性分析", "The feasibility study"),
    risks: paper("风险与防范措施", "Risks and their measures"),
    protection: paper("投资者保护和风险提示", "Investor protection and warnings"),
    contingency: paper("应急预案", "The contingency plan"),
    custodyAgreement: paper("与托管银行签订结算协议的情况说明", "A note on the custodian's agreement"),
    creditLines: paper("银行授信情况说明", "A note on bank credit").optional(),
    experience: paper("管理运作经验说明", "A note on experience"),
    readiness: paper("技术准备及内部流程", "Technical readiness and procedures"),
    prospectus: valid.file(),
    fundContract: valid.file(),
    contacts: paper("业务及技术联络人信息表", "The contact sheet"),
  }),
  async takeEffect(ctx, { applicant, number, data: { code, name, experienceYears } }) {
    const { tx, effect } = ctx;
    if (experienceYears < LEAST_EXPERIENCE_YEARS)
      throw new Refusal(
        "CRITERION_NOT_MET",
        t("须有三年以上货币市场基金管理经验。", "It needs at least three years of running money funds."),
        { field: "experienceYears", article },
      );
    if (await hasAdmission(tx, applicant.id, code, ["pending", "recorded", "approved"]))
      throw new Refusal(
        "DUPLICATE",
        t(`${code} 已在评审中或已获准入。`, `${code} is under review, or admitted already.`),
        { field: "code" },
      );
    await requireCodeAvailable(tx, applicant.id, code);
    effect.fact(terms.fund, codeAndName({ code, name }));
    effect.doubt(doubtOfExperience(ctx, experienceYears));
    await tx
      .insert(moneyAdmissions)
      .values({ managerOrgId: applicant.id, applicationNo: number, code, name, status: "pending" });
    return t(`${code} 初审通过，进入专家复审。`, `${code} has passed the first review, and goes to the panel.`);
  },
});

const criteria = {
  feasibility: { fullMarks: 20, name: t("业务可行性", "Feasibility") },
  law: { fullMarks: 30, name: t("法律关系", "Legal position") },
  risk: { fullMarks: 30, name: t("风险防范", "Risk measures") },
  technology: { fullMarks: 20, name: t("技术准备", "Technology") },
};

const score = ({ fullMarks, name }: Criterion): z.ZodType<number, number | string> =>
  valid.integer({ min: 0, max: fullMarks, label: t(`${name.zh}（${fullMarks}）`, `${name.en} (${fullMarks})`) });

const scoreRow = z.strictObject({
  feasibility: score(criteria.feasibility),
  law: score(criteria.law),
  risk: score(criteria.risk),
  technology: score(criteria.technology),
});

export const panelFields = form({
  id: valid.id(),
  rows: valid.rows(scoreRow, { label: t("专家评分，每人一行", "The scores, a row for each member") }),
});

const SMALLEST_PANEL = 5;
const LARGEST_PANEL = 10;
const PASS_MARK = 80;
const DAYS_TO_DECIDE = 10;

async function admissionAt(
  { tx }: DepositoryContext,
  id: number,
  status: keyof typeof admissionStatuses,
): Promise<typeof moneyAdmissions.$inferSelect> {
  const [found] = await tx
    .select()
    .from(moneyAdmissions)
    .where(and(eq(moneyAdmissions.id, id), eq(moneyAdmissions.status, status)));
  if (found) return found;
  throw new Refusal(
    "WRONG_STATUS",
    t(
      `没有处于“${admissionStatuses[status].zh}”的该项申请。`,
      `No such admission is at "${admissionStatuses[status].en}".`,
    ),
    { article },
  );
}

const totalOf = (scores: number[]): number => scores.reduce((total, points) => total + points);

type Admission = typeof moneyAdmissions.$inferSelect;

const admissionLifecycle = defineLifecycle(moneyAdmissions, {
  pending: ["recorded", "failed"],
  recorded: ["approved", "rejected"],
  failed: [],
  approved: [],
  rejected: [],
});

/** The operator's commands take only its id, so this says which it is, how its panel voted and what becomes of it. */
async function showAdmission(
  { tx, effect }: DayContext,
  { code, name, managerOrgId, applicationNo, status, scores, inFavour }: Admission,
  nextStatus: Admission["status"],
): Promise<void> {
  effect.about(codeAndName({ code, name }));
  effect.change(terms.status, admissionStatuses[status], admissionStatuses[nextStatus]);
  effect.fact(t("同意的专家", "Members in favour"), `${inFavour} / ${scores?.length}`);
  effect.fact(t("各专家总分", "Members' totals"), (scores ?? []).map(totalOf).join(", "));
  const directory = await loadDirectory(tx);
  effect.fact(terms.manager, directory.byId(managerOrgId).name);
  effect.fact(terms.applicationNo, applicationNo);
}

export async function recordPanel(ctx: DepositoryContext, { id, rows }: z.output<typeof panelFields>): Promise<Reply> {
  const admission = await admissionAt(ctx, id, "pending");
  const { code, managerOrgId: orgId } = admission;
  if (rows.length < SMALLEST_PANEL || rows.length > LARGEST_PANEL)
    throw new Refusal("OUT_OF_RANGE", t("专家小组由 5 至 10 人组成。", "The panel has 5 to 10 members."), {
      field: "rows",
      article,
    });
  const scores = rows.map(({ feasibility, law, risk, technology }) => [feasibility, law, risk, technology]);
  const inFavour = scores.filter((own) => totalOf(own) >= PASS_MARK).length;
  // Two thirds of the members must be in favour.
  const carried = inFavour * 3 >= rows.length * 2;
  const status = carried ? "recorded" : "failed";
  await showAdmission(ctx, { ...admission, scores, inFavour }, status);
  for (const field of keysOf(criteria)) {
    const given = rows.map((row) => row[field]);
    doubtScores(ctx, field, criteria[field], given);
  }
  const decideBy = carried ? ctx.calendar.addTradingDays(ctx.today, DAYS_TO_DECIDE) : null;
  await admissionLifecycle.move(ctx.tx, [{ id, status, scores, inFavour, reviewedOn: ctx.today, decideBy }]);
  const message = t(
    `${code}：${rows.length} 名专家中 ${inFavour} 名同意，复审${carried ? "通过" : "未通过"}。`,
    `${code}: ${inFavour} of ${rows.length} members are in favour, so it is ${carried ? "carried" : "not carried"}.`,
  );
  await notify(ctx, [{ orgId, message, page: linkTo("etf-offerings", { tab: "admissions" }) }]);
  return { message };
}

export const admissionDecisionFields = form({
  id: valid.id(),
  result: valid.choice(
    { approved: t("出具无异议函", "Issue the letter of no objection"), rejected: admissionStatuses.rejected },
    { label: t("决定", "Decision") },
  ),
  comment: valid.longText().optional(),
});

export async function decideAdmission(
  ctx: DepositoryContext,
  { id, result, comment }: z.output<typeof admissionDecisionFields>,
): Promise<void> {
  const admission = await admissionAt(ctx, id, "recorded");
  const { code, name, applicationNo, managerOrgId: orgId, scores, inFavour } = admission;
  await showAdmission(ctx, admission, result);
  await admissionLifecycle.move(ctx.tx, [{ id, status: result, comment: comment ?? null }]);
  if (result === "rejected")
    return notify(ctx, [
      {
        orgId,
        message: t(`${code} 未获准入。${comment ?? ""}`, `${code} is not admitted. ${comment ?? ""}`),
        page: linkTo("etf-offerings", { tab: "admissions" }),
      },
    ]);
  await issueCertificate(ctx, {
    orgId,
    subject: code,
    title: t("货币 ETF 无异议函", "Letter of no objection to a money ETF"),
    content: {
      lines: [
        t("对下列产品方案纳入净额结算无异议。", "There is no objection to net settlement of this product."),
        article,
      ],
      columns: [
        { label: terms.applicationNo },
        { label: terms.fund },
        { label: terms.name },
        { label: t("同意的专家", "Members in favour") },
      ],
      rows: [[applicationNo, code, name, `${inFavour} / ${scores?.length}`]],
    },
  });
}

export async function requireAdmitted({ tx }: DayContext, managerOrgId: number, code: string): Promise<void> {
  if (await hasAdmission(tx, managerOrgId, code, ["approved"])) return;
  throw new Refusal(
    "NOT_ADMITTED",
    t(`货币 ETF ${code} 须先获得产品准入。`, `The money ETF ${code} must first be admitted.`),
    { field: "code", article },
  );
}

export async function admissionTasks(ctx: ActorContext, role: Role): Promise<Task[]> {
  if (role !== "operator") return [];
  const waiting = await ctx.tx
    .select()
    .from(moneyAdmissions)
    .where(anyOf(moneyAdmissions.status, ["pending", "recorded"]))
    .orderBy(moneyAdmissions.id);
  return waiting.map(({ code, decideBy }) => ({
    message: decideBy
      ? t(`决定是否准入货币 ETF ${code}。`, `Decide whether the money ETF ${code} is admitted.`)
      : t(`录入货币 ETF ${code} 的专家评分。`, `Enter the panel's scores for the money ETF ${code}.`),
    page: linkTo("etf-offerings", { tab: "admissions" }),
    deadline: decideBy ? momentOf(ctx, DAY_END, decideBy) : undefined,
  }));
}

/** "85, 90, 78": each panel member's total. */
const membersTotals = sql`(
  select string_agg((select sum(points::integer) from jsonb_array_elements_text(member) as points)::text, ', ')
  from jsonb_array_elements(${moneyAdmissions.scores}) as member)`;

export const admissionList = defineList({
  title: t("货币 ETF 产品准入", "Money ETF admissions"),
  source: ({ actor }) => ({
    from: sql`${moneyAdmissions}`,
    where: isOperator(actor) ? undefined : eq(moneyAdmissions.managerOrgId, actor.orgId),
    identity: [moneyAdmissions.id],
    order: [sql`${moneyAdmissions.id} desc`],
    columns: {
      id: col.id(moneyAdmissions.id),
      applicationNo: col.code(moneyAdmissions.applicationNo),
      fund: col.code(moneyAdmissions.code),
      name: col.text(moneyAdmissions.name),
      manager: col.text(firmName(moneyAdmissions.managerOrgId)),
      date: col.date(moneyAdmissions.reviewedOn, { label: t("复审日", "Panel met on") }),
      detail: col.text(membersTotals, { label: t("各专家总分", "Members' totals") }),
      confirmed: col.integer(moneyAdmissions.inFavour, { label: t("同意人数", "In favour") }),
      dueDate: col.date(moneyAdmissions.decideBy, { label: t("决定期限", "Decide by") }),
      comment: col.text(moneyAdmissions.comment),
      status: col.choice(moneyAdmissions.status, admissionStatuses, { filter: true, pinned: true }),
    },
  }),
});
