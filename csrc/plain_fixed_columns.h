/* The parser of text in which `#` headers are followed by lines of whole numbers in fixed columns, as in IGRA.
 * The text may be any bytes. cffi reads this file. */
#ifndef UPWELL_PLAIN_FIXED_COLUMNS_H
#define UPWELL_PLAIN_FIXED_COLUMNS_H

#include <stdint.h>

enum { UPWELL_MOST_FIELDS = 32 };

typedef struct {
    int32_t end, length; /* the column of its last character, counted from 1; and its characters, 1 to 8 */
    double divisor;      /* or 0 for a time written MMMSS, which is given in seconds */
} upwell_field;

/* A kind of line, and where its numbers go. A line that is not `width` long, or that has a field which is no whole
 * number, is unreadable and gives NaN throughout: once a byte is lost, the fields after it mean nothing. */
typedef struct {
    int32_t width, field_count;
    upwell_field fields[UPWELL_MOST_FIELDS];
    int32_t missing[2]; /* the numbers that stand for NaN */
    int64_t capacity;
    double *values; /* [field][capacity] */
    int wide;       /* AVX2 may be used */
} upwell_line_format;

/* A header and its levels. Bytes and lines are counted from 0, through all the texts that were read. */
typedef struct {
    int64_t byte, line, length; /* of the header, without white space at its end; 0 long if levels come first */
    int64_t levels;
    int64_t unreadable_byte, unreadable_line; /* of the first such level, or -1 */
    int64_t longest, longest_line;            /* the length of its longest line, and which that is */
} upwell_record;

/* What has been read so far. */
typedef struct {
    int64_t bytes, newlines, levels, count;
    int64_t capacity;
    upwell_record *records; /* [capacity] */
    int32_t header_width;
    uint8_t *headers; /* [capacity][header_width]: the text of each, cut or padded with spaces */
} upwell_records;

/* Add a text of whole records, from its byte `start`. Every `#` begins a header, as where a cut file was joined to
 * another; blank lines are passed over. Returns 0, or -1 if a capacity is too small: then no count has changed. */
int upwell_read_records(const uint8_t *text, int64_t size, int64_t start, const upwell_line_format *levels,
                        upwell_records *);

/* Read the numbers of all headers, which the format has room for. It may be narrower than they are. */
void upwell_read_headers(const upwell_records *, const upwell_line_format *headers);

#endif
