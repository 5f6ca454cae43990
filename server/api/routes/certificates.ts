import type { Role } from "@/lib/choices";
import { list, query } from "@/server/api/procedures";
import { serialNumber } from "@/server/platform/validation/codes";
import { form } from "@/server/platform/validation/schema";
import { findCertificate, issuedCertificateList, printCertificate } from "@/server/register/holdings/certificates";

const byNumber = form({ certificateNo: serialNumber() });

export const certificateRoutes = (role: Role) => ({
  list: list(role, issuedCertificateList),
  get: query(role, {
    input: byNumber,
    async read(ctx, { certificateNo }) {
      const { number, title, at, content } = await findCertificate(ctx, certificateNo);
      return { number, title, at, content };
    },
    download: (ctx, { certificateNo }, { locale }) => printCertificate(ctx, certificateNo, locale),
  }),
});
