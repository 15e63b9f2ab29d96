/* The parser of text in which `#` headers are followed by lines of whole numbers in fixed columns, as in IGRA.
 * The text may be any bytes. cffi reads this file. */
#ifndef UPWELL_PLAIN_FIXED_COLUMNS_H
#define UPWELL_PLAIN_FIXED_COLUMNS_H

#include <stdint.h>

typedef struct {
    int32_t end, length; /* the column of its last character, counted from 1; and its characters, 1 to 8 */
    double divisor;
} upwell_field;

/* A kind of line, and where its numbers go. A line that is not `width` long, or that has a field which is no whole
 * number, is unreadable and gives NaN throughout: once a byte is lost, the fields after it mean nothing. */
typedef struct {
    int32_t width, field_count;
    const upwell_field *fields;
    int32_t missing[2]; /* the numbers that stand for NaN */
    int64_t capacity;
    double *values; /* [field][capacity] */
    int wide;       /* AVX2 may be used */
} upwell_line_format;

/* A header and its levels. Places are bytes from the start of the text. */
typedef struct {
    int64_t start, stop; /* of the header, without white space at its end. Empty if the text starts with a level. */
    int64_t levels;
    int64_t first_unreadable; /* the start of the first such level, or -1 */
    int64_t longest, longest_start; /* the length and the start of its longest line */
} upwell_record;

typedef struct {
    int64_t newlines, hashes;
} upwell_marks;

upwell_marks upwell_count_marks(const uint8_t *text, int64_t size);

/* Read the text from byte `start`. Every `#` begins a header, as where a cut file was joined to another; blank lines
 * are passed over. Returns the number of records, or -1 if they or their levels pass the capacity, for which
 * `hashes + 1` and `newlines + 1` and as many more as hashes in the middle of lines suffice. */
int64_t upwell_read_records(const uint8_t *text, int64_t size, int64_t start, const upwell_line_format *levels,
                            upwell_record *records, int64_t capacity);

/* Read the headers of `count` records, no more than the format's capacity, but for their last `tail` bytes. */
void upwell_read_headers(const uint8_t *text, const upwell_record *records, int64_t count, int32_t tail,
                         const upwell_line_format *headers);

#endif
