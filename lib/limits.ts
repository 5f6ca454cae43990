export const MAX_FILE_MEGABYTES = 128;
export const MAX_FILE_BYTES = MAX_FILE_MEGABYTES * 1024 * 1024;
export const MAX_UNPACKED_BYTES = 500 * 1024 * 1024;
/** An .xlsx is unpacked as it is read, so it may be larger. */
export const MAX_WORKBOOK_BYTES = 2000 * 1024 * 1024;
/** Above this size, a page hands its upload to the worker as a job. */
export const LONG_IMPORT_BYTES = 512 * 1024;
export const MAX_FILE_ROWS = 1_048_576;
/** The most problems that a refused batch lists. Its message gives the full count. */
export const MAX_PROBLEMS_LISTED = 5_000;
export const MAX_PAGE_SIZE = 500;
export const MAX_PDF_ROWS = 5_000;

/** The seconds since a page's user last touched it. */
export const AWAY_HEADER = "x-away-seconds";
