import { t } from "@/lib/text";

export const etfOfferingTerms = {
  circulation: t("流通类型", "Circulation"),
  dcomUser: t("D-COM 用户号", "D-COM user no."),
  establishedOn: t("基金成立日", "Fund established on"),
  lapsesOn: t("自动解冻日期", "Freeze lapses on"),
  offeringApproval: t("证监会核准募集的批复", "The regulator's approval of the offering"),
  representativeProof: t("法定代表人证明书", "The legal representative's certificate"),
  sealAuthorisation: t("指定印鉴授权委托书", "The authorisation of the seal"),
  serviceAgreement: t("已签署的登记结算服务协议", "The signed service agreement"),
  shanghaiIdNumber: t("沪证件代码", "Shanghai identity number"),
  shareClass: t("股份性质", "Class of share"),
  sharesFile: t("份额登记数据", "File of shares"),
  verificationReport: t("验资报告", "The capital verification report"),
};
