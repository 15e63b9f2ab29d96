/* See plain_fixed_columns.h. A field is read as one 64-bit word, without a branch: the lengths of real numbers vary
 * too much to be predicted, and so the loop over lines is vectorised. */
#include "plain_fixed_columns.h"

#include <math.h>
#include <string.h>

#include "array_math.h"

enum { BATCH = 256 }; /* lines whose text stays in the first cache while their fields are read */
#define EACH_BYTE UINT64_C(0x0101010101010101)

/* Lines that wait to be read. Those of the wrong width are not looked at. */
typedef struct {
    int count;
    int64_t start[BATCH];
    uint64_t faults[BATCH]; /* not 0 for an unreadable line */
} batch;

static void add_line(batch *lines, int64_t start, bool has_its_width) {
    lines->start[lines->count] = start;
    lines->faults[lines->count++] = !has_its_width;
}

/* The 8 bytes before `end`, the last in the top byte. Zeros stand for those before the text. */
INLINED uint64_t word_before(const uint8_t *text, int64_t end) {
    uint64_t word = 0;
    if (end < 8) {
        for (int byte = 0; byte < end; byte++) word |= (uint64_t)text[byte] << 8 * (8 - end + byte);
        return word;
    }
    memcpy(&word, text + end - 8, 8);
#if __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
    word = __builtin_bswap64(word);
#endif
    return word;
}

/* Read the top `length` bytes of each word as spaces, an optional minus and digits; else set bits in `faults`. */
INLINED void convert(const uint64_t *words, int count, int length, int32_t *restrict numbers,
                     uint64_t *restrict faults) {
    uint64_t inside = ~UINT64_C(0) << (64 - 8 * length);
    for (int line = 0; line < count; line++) {
        uint64_t word = words[line] & inside;
        uint64_t ones = word >> 4 & EACH_BYTE; /* digits have bit 4; space and minus do not */
        uint64_t mask = (ones << 8) - ones, lowest = mask & -mask;
        uint64_t digits = (word ^ EACH_BYTE * '0') & mask, others = (word ^ EACH_BYTE * ' ') & ~mask & inside;
        uint64_t negative = (others | -others) >> 63;
        uint64_t broken_run = (mask + lowest) | (~mask >> 63); /* the digits must run to the top */
        uint64_t not_digits = (digits | (digits + EACH_BYTE * 6)) & EACH_BYTE * 0xF0;
        uint64_t not_minus = (others ^ (lowest >> 8) * ('-' ^ ' ')) & -negative;
        faults[line] |= broken_run | not_digits | not_minus;
        digits = (digits * 10 + (digits >> 8)) & UINT64_C(0x00FF00FF00FF00FF);
        digits = (digits * 100 + (digits >> 16)) & UINT64_C(0x0000FFFF0000FFFF);
        uint32_t size = (uint32_t)digits * 10000 + (uint32_t)(digits >> 32), sign = -(uint32_t)negative;
        numbers[line] = (int32_t)((size ^ sign) - sign);
    }
}

INLINED void scale(const int32_t *numbers, int count, const int32_t *missing, double divisor, double *restrict values) {
    int32_t absent = missing[0], removed = missing[1];
    for (int line = 0; line < count; line++) {
        float blank = (numbers[line] == absent) | (numbers[line] == removed) ? NAN : 0;
        if (divisor == 0) values[line] = (double)(numbers[line] - numbers[line] / 100 * (100 - 60)) + blank;
        else if (divisor == 1) values[line] = (double)numbers[line] + blank;
        else values[line] = numbers[line] / divisor + blank;
    }
}

INLINED void read_fields(const uint8_t *text, batch *lines, const upwell_line_format *format, int64_t first) {
    int count = lines->count;
    uint64_t words[BATCH];
    int32_t numbers[BATCH];
    bool plain = true; /* every line has its width, and 8 bytes of text before it */
    for (int line = 0; line < count; line++) plain &= !lines->faults[line] & (lines->start[line] >= 8);
    for (int n = 0; n < format->field_count; n++) {
        upwell_field field = format->fields[n];
        if (plain)
            for (int line = 0; line < count; line++)
                words[line] = word_before(text + lines->start[line] + field.end - 8, 8);
        else
            for (int line = 0; line < count; line++)
                words[line] = lines->faults[line] ? 0 : word_before(text, lines->start[line] + field.end);
        convert(words, count, field.length, numbers, lines->faults);
        scale(numbers, count, format->missing, field.divisor, format->values + n * format->capacity + first);
    }
    for (int line = 0; line < count; line++)
        for (int n = 0; lines->faults[line] && n < format->field_count; n++)
            format->values[n * format->capacity + first + line] = NAN;
}

WIDE static void wide_read_fields(const uint8_t *text, batch *lines, const upwell_line_format *format, int64_t first) {
    read_fields(text, lines, format, first);
}

/* Read a batch into the format's values, from line `first`. */
static void read_batch(const uint8_t *text, batch *lines, const upwell_line_format *format, int64_t first) {
    if (format->wide) wide_read_fields(text, lines, format, first);
    else read_fields(text, lines, format, first);
}

/* Levels that wait to be read, each with its record and its line. */
typedef struct {
    batch lines;
    upwell_record *record[BATCH];
    int64_t line[BATCH];
} waiting_levels;

static void read_levels(const uint8_t *text, waiting_levels *waiting, const upwell_line_format *format,
                        upwell_records *found) {
    batch *lines = &waiting->lines;
    read_batch(text, lines, format, found->levels);
    for (int n = 0; n < lines->count; n++)
        if (lines->faults[n] && waiting->record[n]->unreadable_byte < 0) {
            waiting->record[n]->unreadable_byte = found->bytes + lines->start[n];
            waiting->record[n]->unreadable_line = waiting->line[n];
        }
    found->levels += lines->count;
    lines->count = 0;
}

static upwell_record *add_record(upwell_records *found, const uint8_t *text, int64_t start, int64_t length,
                                 int64_t line) {
    uint8_t *header = found->headers + found->count * found->header_width;
    memset(header, ' ', found->header_width);
    memcpy(header, text + start, length < found->header_width ? length : found->header_width);
    upwell_record *record = found->records + found->count++;
    *record = (upwell_record){found->bytes + start, line, length, .unreadable_byte = -1, .unreadable_line = -1};
    return record;
}

/* The first place of `byte` from `start` up to `stop`, or `stop`. */
static int64_t find(const uint8_t *text, int64_t start, int64_t stop, int byte) {
    const uint8_t *found = start < stop ? memchr(text + start, byte, (size_t)(stop - start)) : NULL;
    return found ? found - text : stop;
}

int upwell_read_records(const uint8_t *text, int64_t size, int64_t start, const upwell_line_format *format,
                        upwell_records *so_far) {
    upwell_records found = *so_far;
    upwell_record *record = NULL;
    waiting_levels waiting;
    waiting.lines.count = 0;
    int64_t newlines = found.newlines, next_header = start;
    for (int64_t k = 0; k < start; k++) newlines += text[k] == '\n';
    for (int64_t next; start < size; start = next) {
        if (start == next_header) next_header = find(text, start + 1, size, '#');
        int64_t stop = find(text, start, next_header, '\n'), line = newlines;
        bool ends_in_newline = stop < next_header;
        next = stop + ends_in_newline;
        newlines += ends_in_newline;
        while (stop > start && text[stop - 1] <= ' ') stop--;
        if (stop == start) continue;
        bool is_header = text[start] == '#';
        if (is_header || !record) {
            if (found.count == found.capacity) return -1;
            record = add_record(&found, text, start, is_header ? stop - start : 0, line);
        }
        if (stop - start > record->longest) {
            record->longest = stop - start;
            record->longest_line = line;
        }
        if (is_header) continue;
        if (found.levels + waiting.lines.count == format->capacity) return -1;
        record->levels++;
        waiting.record[waiting.lines.count] = record;
        waiting.line[waiting.lines.count] = line;
        add_line(&waiting.lines, start, stop - start == format->width);
        if (waiting.lines.count == BATCH) read_levels(text, &waiting, format, &found);
    }
    read_levels(text, &waiting, format, &found);
    found.bytes += size;
    found.newlines = newlines;
    *so_far = found;
    return 0;
}

void upwell_read_headers(const upwell_records *found, const upwell_line_format *format) {
    for (int64_t first = 0; first < found->count; first += BATCH) {
        batch lines = {0};
        for (int64_t n = first; n < found->count && lines.count < BATCH; n++)
            add_line(&lines, n * found->header_width, found->records[n].length == found->header_width);
        read_batch(found->headers, &lines, format, first);
    }
}
