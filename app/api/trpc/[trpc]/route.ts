import { requestContext } from "@/app/_server/auth";
import { serveProcedure } from "@/server/api/http";

const handle = async (request: Request): Promise<Response> => serveProcedure(await requestContext(), request);

export { handle as GET, handle as POST };
