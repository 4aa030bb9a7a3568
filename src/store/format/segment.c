#include "store/format/segment.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/check.h"
#include "base/codec.h"
#include "base/fuzzing.h"
#include "base/hash.h"
#include "base/log.h"

enum {
    MARKER_BYTES = 8,
    UNCHECKED_BYTES = 16, /* the marker and the checksum */
    TRANSFER_BYTES = UNLESS_FUZZING(1 << 20, 300),
};

/* The same in every version, so that any can tell another's records from damage. */
struct frame {
    uint64_t marker;
    uint64_t checksum;
    uint32_t length;
    uint16_t version;
    uint16_t kind;
};

static void codec_frame(struct codec *codec, struct frame *frame)
{
    CODEC_UNSIGNED(codec, frame->marker);
    CODEC_UNSIGNED(codec, frame->checksum);
    CODEC_UNSIGNED(codec, frame->length);
    CODEC_UNSIGNED(codec, frame->version);
    CODEC_UNSIGNED(codec, frame->kind);
}

static void put_frame(char *at, struct frame frame)
{
    struct buffer out = buffer_on(at, FRAME_BYTES);
    codec_frame(&(struct codec){.out = &out}, &frame);
}

static uint64_t checksum_of(const char *record, struct frame frame)
{
    struct view whole = {record, FRAME_BYTES + (size_t)frame.length};
    return hash_stable(view_skip(whole, UNCHECKED_BYTES), frame.marker);
}

void segment_writer_start(struct segment_writer *writer, int directory, enum segment_kind kind,
                          uint32_t first_number)
{
    *writer = (struct segment_writer){
        .directory = directory, .id = {.kind = kind, .number = first_number}, .file = -1};
    if (getentropy(&writer->id.marker, sizeof writer->id.marker) != 0)
        writer->error = errno;
}

static void write_pending(struct segment_writer *writer)
{
    struct view rest = buffer_view(&writer->pending);
    if (!writer->error && rest.len > 0 && writer->file < 0) {
        writer->file = openat(writer->directory, segment_name(writer->id).text,
                              O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, S_IRUSR | S_IWUSR);
        writer->error = writer->file < 0 ? errno : 0;
        writer->file_is_new = true;
    }
    while (!writer->error && rest.len > 0) {
        ssize_t count = write(writer->file, rest.data, rest.len);
        if (count < 0) {
            writer->error = errno == EINTR ? 0 : errno;
            continue;
        }
        rest = view_skip(rest, (size_t)count);
        writer->file_bytes += (size_t)count;
        writer->total_bytes += (size_t)count;
    }
    buffer_clear(&writer->pending);
}

void segment_flush(struct segment_writer *writer, bool sync)
{
    write_pending(writer);
    if (!sync || writer->error || writer->file < 0)
        return;
    /* EINVAL: this kind of file system has no directory to flush. */
    if (fdatasync(writer->file) != 0 ||
        (writer->file_is_new && fsync(writer->directory) != 0 && errno != EINVAL))
        writer->error = errno;
    writer->file_is_new = false;
}

/* What a power cut loses of the other kinds is found missing or damaged, and is fetched again. */
static void end_segment(struct segment_writer *writer)
{
    segment_flush(writer, writer->id.kind == SEGMENT_INDEX);
    if (writer->file >= 0 && close(writer->file) != 0 && !writer->error)
        writer->error = errno;
    writer->file = -1;
    writer->file_bytes = 0;
    writer->id.number++;
}

struct buffer *segment_begin_record(struct segment_writer *writer)
{
    writer->record_start = writer->pending.len;
    codec_frame(&(struct codec){.out = &writer->pending}, &(struct frame){0});
    return &writer->pending;
}

void segment_end_record(struct segment_writer *writer, uint16_t kind)
{
    struct buffer *pending = &writer->pending;
    if (pending->failed && !writer->error)
        writer->error = ENOMEM;
    size_t length = pending->len - writer->record_start - FRAME_BYTES;
    if (writer->error || length > RECORD_BYTES_MAX) {
        pending->len = writer->record_start;
        return;
    }
    char *record = pending->data + writer->record_start;
    struct frame frame = {writer->id.marker, 0, (uint32_t)length, SEGMENT_VERSION, kind};
    put_frame(record, frame);
    frame.checksum = checksum_of(record, frame);
    put_frame(record, frame);

    if (writer->id.kind != SEGMENT_BODIES && writer->file_bytes + pending->len >= SEGMENT_BYTES)
        end_segment(writer);
    else if (pending->len >= TRANSFER_BYTES)
        write_pending(writer);
}

bool segment_writer_finish(struct segment_writer *writer)
{
    end_segment(writer);
    buffer_free(&writer->pending);
    return !writer->error;
}

/* What another user could have put there is not served to clients. */
int segment_open(int directory, struct segment_id id)
{
    int file =
        openat(directory, segment_name(id).text, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    struct stat status;
    if (file < 0 || (fstat(file, &status) == 0 && S_ISREG(status.st_mode) &&
                     (status.st_uid == geteuid() || status.st_uid == 0)))
        return file;
    close(file);
    errno = EPERM;
    return -1;
}

struct segment_reader {
    int file;
    uint64_t marker;
    struct buffer window;
    size_t at;
    bool ended;
    struct segment_scan scan;
};

/* The unread bytes: at least `count`, unless the file ends first. */
static struct view look_ahead(struct segment_reader *reader, size_t count)
{
    struct buffer *window = &reader->window;
    while (!reader->ended && window->len - reader->at < count) {
        if (reader->at > 0)
            buffer_drop(window, reader->at);
        reader->at = 0;
        char *space = buffer_reserve(window, TRANSFER_BYTES);
        ssize_t got = space ? read(reader->file, space, TRANSFER_BYTES) : -1;
        if (got < 0)
            reader->scan.error = !space ? ENOMEM : errno == EINTR ? 0 : errno;
        window->len += got > 0 ? (size_t)got : 0;
        reader->scan.total_bytes += got > 0 ? (size_t)got : 0;
        reader->ended = got == 0 || reader->scan.error;
    }
    return view_skip(buffer_view(window), reader->at);
}

static bool read_frame(struct view bytes, uint64_t marker, struct frame *frame)
{
    struct codec codec = {.in = bytes};
    *frame = (struct frame){0};
    codec_frame(&codec, frame);
    return !codec.short_input && frame->marker == marker && frame->length <= RECORD_BYTES_MAX;
}

bool segment_check_record(struct iovec *pieces, size_t count, uint64_t marker, uint16_t kind)
{
    struct iovec first = pieces[0];
    struct frame frame;
    if (!read_frame((struct view){first.iov_base, first.iov_len}, marker, &frame))
        return false;
    pieces[0] =
        (struct iovec){(char *)first.iov_base + UNCHECKED_BYTES, first.iov_len - UNCHECKED_BYTES};
    uint64_t checksum = hash_stable_pieces(pieces, count, marker);
    pieces[0] = first;
    return checksum == frame.checksum && frame.version == SEGMENT_VERSION && frame.kind == kind;
}

static bool take_record(struct segment_reader *reader, struct record *record)
{
    struct frame frame;
    if (!read_frame(look_ahead(reader, FRAME_BYTES), reader->marker, &frame))
        return false;
    size_t size = FRAME_BYTES + (size_t)frame.length;
    struct view bytes = look_ahead(reader, size);
    if (bytes.len < size || checksum_of(bytes.data, frame) != frame.checksum)
        return false;
    *record = (struct record){frame.version, frame.kind, {bytes.data + FRAME_BYTES, frame.length}};
    reader->at += size;
    return true;
}

/* To the next marker in sight, or to where one might begin. */
static void skip_damage(struct segment_reader *reader, struct view bytes)
{
    char sought[FRAME_BYTES];
    put_frame(sought, (struct frame){.marker = reader->marker});
    const char *next = memmem(bytes.data + 1, bytes.len - 1, sought, MARKER_BYTES);
    size_t count = next                       ? (size_t)(next - bytes.data)
                   : bytes.len > MARKER_BYTES ? bytes.len - MARKER_BYTES
                                              : 1;
    reader->at += count;
    reader->scan.damaged_bytes += count;
}

static bool next_record(struct segment_reader *reader, struct record *record)
{
    while (!take_record(reader, record)) {
        struct view bytes = look_ahead(reader, FRAME_BYTES);
        if (bytes.len == 0)
            return false;
        skip_damage(reader, bytes);
    }
    return true;
}

struct segment_scan segment_scan(const struct state_dir *dir, struct segment_id id,
                                 bool (*take)(void *context, struct record record), void *context)
{
    int file = segment_open(dir->file, id);
    struct segment_reader reader = {
        .file = file, .marker = id.marker, .ended = file < 0, .scan.error = file < 0 ? errno : 0};
    for (struct record record; next_record(&reader, &record) && take(context, record);)
        continue;
    if (file >= 0)
        close(file);
    buffer_free(&reader.window);
    if (reader.scan.error)
        log_warning("cannot read %s/%s: %s", dir->path, segment_name(id).text,
                    strerror(reader.scan.error));
    if (reader.scan.damaged_bytes)
        log_warning("%s/%s is damaged: skipped %ju bytes", dir->path, segment_name(id).text,
                    (uintmax_t)reader.scan.damaged_bytes);
    return reader.scan;
}
