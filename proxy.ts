import { type NextRequest, NextResponse } from "next/server";
import { PAGE_HEADER } from "@/lib/deep-link";

/** Only scripts that carry this response's nonce run. Next reads it from the request. Ant Design writes inline styles. */
export function proxy(request: NextRequest): NextResponse {
  const policy = [
    "default-src 'self'",
    `script-src 'self' 'nonce-${btoa(crypto.randomUUID())}' 'strict-dynamic'`,
    "style-src 'self' 'unsafe-inline'",
    "img-src 'self' data:",
    "object-src 'none'",
    "base-uri 'none'",
    "form-action 'self'",
    "frame-ancestors 'none'",
  ].join("; ");
  const headers = new Headers(request.headers);
  headers.set("Content-Security-Policy", policy);
  // A log-out is a POST to the open page, which the next user should not come back to.
  const { pathname, search } = request.nextUrl;
  headers.set(PAGE_HEADER, request.method === "GET" ? pathname + search : "/");
  return NextResponse.next({ request: { headers }, headers: { "Content-Security-Policy": policy } });
}

export const config = { matcher: "/((?!api/|_next/static/).*)" };
