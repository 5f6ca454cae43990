import { type Role, roles } from "./choices";
import { keysOf } from "./collections";

// A page that was asked for without a login is opened after it.

export const NEXT_PARAMETER = "next";
/** A layout is not told its own address, so the proxy passes it in this header. */
export const PAGE_HEADER = "x-jiesuan-page";

/** Only for parsing a path. */
const PLACEHOLDER_ORIGIN = "http://portal.invalid";

/** The path and query of a page of one of these roles. Any other address, above all another site's, gives nothing. */
function pageOf(address: unknown, allowed: readonly Role[]): string | undefined {
  if (typeof address !== "string" || !URL.canParse(address, PLACEHOLDER_ORIGIN)) return undefined;
  const { origin, pathname, search } = new URL(address, PLACEHOLDER_ORIGIN);
  const isAllowed = origin === PLACEHOLDER_ORIGIN && allowed.some((role) => role === pathname.split("/")[1]);
  return isAllowed ? pathname + search : undefined;
}

/** `path`, told to go on to `wanted` if that is a page of the portal. */
export function withNextPage(path: "/" | "/login", wanted: unknown): string {
  const page = pageOf(wanted, keysOf(roles));
  return page ? `${path}?${new URLSearchParams({ [NEXT_PARAMETER]: page })}` : path;
}

/** A link to another role's page gives way to the user's own Today. */
export const landingPage = (wanted: unknown, ownRoles: readonly Role[]): string =>
  pageOf(wanted, ownRoles) ?? `/${ownRoles[0]}`;
