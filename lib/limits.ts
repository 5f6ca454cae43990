export const MAX_FILE_MEGABYTES = 128;
export const MAX_FILE_BYTES = MAX_FILE_MEGABYTES * 1024 * 1024;
export const MAX_UNPACKED_BYTES = 500 * 1024 * 1024;
export const MAX_FILE_ROWS = 1_048_576;
/** Of a refused batch; the message gives the full count. */
export const MAX_PROBLEMS_LISTED = 5_000;
export const MAX_PAGE_SIZE = 500;
export const MAX_PDF_ROWS = 5_000;
