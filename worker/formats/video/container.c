/* The demuxer is chosen here and by name, its input is our callbacks, and every request to open anything else is
 * refused. So a playlist or a reference movie reaches no other file, and no network. */
#include "formats/video/container.h"

#include <string.h>

#include "formats/files/paths.h"

enum {
    INPUT_BYTES = 64 << 10,
    TS_SYNC = 0x47,
    TS_PACKET = 188,
    M2TS_PREFIX = 4,
    TS_PACKETS_SEEN = 5,
    MAX_READ_ERRORS = 100,
    MOST_SIBLINGS = 8,
    USUAL_RATE = 25,
    FASTEST_RATE = 1000,
};
static const char DECODERS[] =
    "h264,hevc,mpeg2video,mpeg1video,prores,mpeg4,mjpeg,dvvideo,ffv1,vp8,vp9,libdav1d,rawvideo";

static bool is_transport_stream(const unsigned char *bytes, size_t size, size_t packet) {
    for (size_t first = 0; first < packet && first + TS_PACKETS_SEEN * packet <= size; first++) {
        size_t seen = 0;
        while (seen < TS_PACKETS_SEEN && bytes[first + seen * packet] == TS_SYNC)
            seen++;
        if (seen == TS_PACKETS_SEEN && memchr(bytes, 0xff, size))
            return true;
    }
    return false;
}

const char *video_demuxer(const unsigned char *bytes, size_t size) {
    static const char *const FIRST_BOXES[] = {"ftyp", "moov", "mdat", "wide", "free", "skip"};
    static const char *const STILL_BRANDS[] = {"heic", "heix", "mif1", "avif", "crx "};
    if (size < 12)
        return NULL;
    for (size_t i = 0; i < COUNT_OF(STILL_BRANDS); i++)
        if (memcmp(bytes + 8, STILL_BRANDS[i], 4) == 0)
            return NULL;
    for (size_t i = 0; i < COUNT_OF(FIRST_BOXES); i++)
        if (memcmp(bytes + 4, FIRST_BOXES[i], 4) == 0 && (i == 0 || memchr(bytes, 0, size)))
            return "mov";
    if (memcmp(bytes, "\x1a\x45\xdf\xa3", 4) == 0)
        return "matroska";
    if (memcmp(bytes, "RIFF", 4) == 0 && memcmp(bytes + 8, "AVI ", 4) == 0)
        return "avi";
    if (memcmp(bytes, "\0\0\1\xba", 4) == 0)
        return "mpeg";
    return is_transport_stream(bytes, size, TS_PACKET) || is_transport_stream(bytes, size, TS_PACKET + M2TS_PREFIX)
               ? "mpegts"
               : NULL;
}

static int read_input(void *context, uint8_t *out, int wanted) {
    VideoFile *file = context;
    size_t length = window_available(&file->window, file->offset, (size_t)wanted);
    const unsigned char *bytes = length ? window_at(&file->window, file->offset, length, &file->failure) : NULL;
    if (!bytes)
        return length ? AVERROR(EIO) : AVERROR_EOF;
    memcpy(out, bytes, length);
    file->offset += length;
    return (int)length;
}

static int read_recovered(void *context, uint8_t *out, int wanted) {
    VideoFile *file = context;
    size_t length = (size_t)wanted;
    return !unclosed_read(&file->unclosed, out, &length, &file->failure) ? AVERROR(EIO)
           : length == 0                                                 ? AVERROR_EOF
                                                                         : (int)length;
}

static int64_t seek_input(void *context, int64_t offset, int whence) {
    VideoFile *file = context;
    if (whence & AVSEEK_SIZE)
        return (int64_t)file->window.file->size;
    whence &= ~AVSEEK_FORCE;
    uint64_t target = (uint64_t)offset + (whence == SEEK_CUR   ? file->offset
                                          : whence == SEEK_END ? file->window.file->size
                                                               : 0);
    return target > INT64_MAX ? AVERROR(EINVAL) : (int64_t)(file->offset = target);
}

static int refuse_to_open(AVFormatContext *format, AVIOContext **input, const char *url, int flags,
                          AVDictionary **options) {
    (void)format;
    (void)input;
    (void)url;
    (void)flags;
    (void)options;
    return AVERROR(EPERM);
}

static bool fail_opening(const VideoFile *file, int code, Error *error) {
    char cause[AV_ERROR_MAX_STRING_SIZE];
    if (file->failure.kind == ERROR_SYSTEM)
        *error = file->failure;
    else if (code == AVERROR(ENOMEM))
        fail_memory(error);
    else
        fail(error, "%s is damaged: %s", file->window.file->path,
             file->av->av_strerror(code, cause, sizeof cause) == 0 ? cause : "it cannot be opened");
    return false;
}

/* A camera may add a thumbnail, or a smaller copy. */
static bool choose_streams(VideoFile *file, Error *error) {
    int64_t most = 0;
    for (unsigned i = 0; i < file->format->nb_streams; i++) {
        AVStream *stream = file->format->streams[i];
        int64_t pixels = (int64_t)stream->codecpar->width * stream->codecpar->height;
        stream->discard = AVDISCARD_ALL;
        if (stream->codecpar->codec_tag == MKTAG('g', 'p', 'm', 'd'))
            file->telemetry = stream;
        if (stream->codecpar->codec_type == AVMEDIA_TYPE_VIDEO &&
            !(stream->disposition & AV_DISPOSITION_ATTACHED_PIC) && pixels > most) {
            file->video = stream;
            most = pixels;
        }
    }
    const char *path = file->window.file->path;
    if (!file->video)
        return fail(error, "%s holds no pictures that can be read", path);
    const AVCodec *decoder = file->av->avcodec_find_decoder(file->video->codecpar->codec_id);
    const char *listed = decoder ? strstr(DECODERS, decoder->name) : NULL;
    return (listed && (listed == DECODERS || listed[-1] == ',')) ||
           fail(error, "%s is coded as %s, which is not read; convert it to H.264, HEVC or ProRes", path,
                file->av->avcodec_get_name(file->video->codecpar->codec_id));
}

/* Returns FFmpeg's code. */
static int start_demuxer(VideoFile *file, const char *name) {
    const Ffmpeg *av = file->av;
    const AVInputFormat *demuxer = av->av_find_input_format(name);
    if (!demuxer)
        return AVERROR_DEMUXER_NOT_FOUND;
    unsigned char *buffer = av->av_malloc(INPUT_BYTES);
    if (!buffer || !(file->input = av->avio_alloc_context(buffer, INPUT_BYTES, 0, file,
                                                          file->recovered ? read_recovered : read_input, NULL,
                                                          file->recovered ? NULL : seek_input))) {
        av->av_freep((void *)&buffer);
        return AVERROR(ENOMEM);
    }
    if (!(file->packet = av->av_packet_alloc()) || !(file->format = av->avformat_alloc_context()))
        return AVERROR(ENOMEM);
    file->format->pb = file->input;
    file->format->io_open = refuse_to_open;
    AVDictionary *options = NULL;
    int code = av->av_dict_set(&options, "protocol_whitelist", "none", 0) < 0 ||
                       av->av_dict_set(&options, "codec_whitelist", DECODERS, 0) < 0
                   ? AVERROR(ENOMEM)
                   : av->avformat_open_input(&file->format, "", demuxer, &options);
    av->av_dict_free(&options);
    code = code < 0 ? code : av->avformat_find_stream_info(file->format, NULL);
    return code >= 0 && file->failure.kind == ERROR_SYSTEM ? AVERROR(EIO) : code;
}

static void stop_demuxer(VideoFile *file) {
    if (!file->av)
        return;
    file->av->av_packet_free(&file->packet);
    file->av->avformat_close_input(&file->format);
    if (file->input)
        file->av->av_freep((void *)&file->input->buffer);
    file->av->avio_context_free(&file->input);
}

/* Sets `unindexed` if it failed for being a damaged MP4 or MOV. */
static bool open_whole(Source *source, const SourceFile *from, size_t block, VideoFile *file, bool *unindexed,
                       Error *error) {
    *file = (VideoFile){.window = window_on(source, from, block)};
    *unindexed = false;
    size_t size = window_available(&file->window, 0, INPUT_BYTES);
    const unsigned char *start = window_at(&file->window, 0, size, error);
    if (!start || !(file->av = ffmpeg_load(error)))
        return false;
    const char *name = video_demuxer(start, size);
    if (!name)
        return fail(error, "%s is not an MP4, MOV, MKV, AVI or MPEG video", from->path);
    int code = start_demuxer(file, name);
    bool opened = code >= 0 ? choose_streams(file, error) : fail_opening(file, code, error);
    *unindexed = code < 0 && error->kind == ERROR_INPUT && strcmp(name, "mov") == 0;
    return opened;
}

/* Takes the parameter sets and the rate of a sound video, if its codec is one that the broken file may hold. */
static bool try_sibling(VideoFile *file, const SourceFile *other, const UnclosedContent contents[2], Error *error) {
    VideoFile sound;
    Error fault = {0};
    bool unindexed;
    if (open_whole(file->window.source, other, INPUT_BYTES, &sound, &unindexed, &fault)) {
        const AVCodecParameters *codec = sound.video->codecpar;
        bool hevc = file->unclosed.hevc = codec->codec_id == AV_CODEC_ID_HEVC;
        file->unclosed.parameters.count = 0;
        if ((hevc || codec->codec_id == AV_CODEC_ID_H264) && contents[hevc] > HOLDS_NOTHING &&
            contents[hevc] >= contents[!hevc] &&
            unclosed_take_parameters(&file->unclosed, codec->extradata, (size_t)codec->extradata_size)) {
            file->sibling = other;
            file->sibling_interval = video_interval(&sound);
        }
    }
    video_close(&sound);
    if (fault.kind == ERROR_SYSTEM)
        *error = fault;
    return fault.kind != ERROR_SYSTEM;
}

/* Among the files of its folder and extension: the nearest by name, and the earlier first, as a chapter would be. */
static bool find_sibling(VideoFile *file, const UnclosedContent contents[2], Error *error) {
    const Source *source = file->window.source;
    const SourceFile *own = source_find(source, file->window.file->path);
    size_t place = own ? (size_t)(own - source->files) : 0;
    for (size_t step = 2, tried = 0; own && step < 2 * source->file_count && tried < MOST_SIBLINGS && !file->sibling;
         step++) {
        size_t index = step % 2 ? place + step / 2 : place - step / 2;
        const SourceFile *other = index < source->file_count ? &source->files[index] : NULL;
        if (!other || !same_folder(other->path, own->path) ||
            strcasecmp(path_extension(other->path), path_extension(own->path)) != 0)
            continue;
        tried++;
        if (!try_sibling(file, other, contents, error))
            return false;
    }
    return true;
}

static bool recover(VideoFile *file, Error *error) {
    UnclosedContent contents[2] = {HOLDS_NOTHING, HOLDS_NOTHING}; /* of H.264, and of HEVC */
    UnclosedMovie *movie = &file->unclosed;
    bool found;
    stop_demuxer(file);
    movie->window = &file->window;
    file->window.block = WINDOW_STREAM;
    if (!unclosed_open(movie, &found, error) ||
        (found && !(unclosed_probe(movie, false, &contents[0], error) &&
                    unclosed_probe(movie, true, &contents[1], error) && find_sibling(file, contents, error))))
        return false;
    if (!file->sibling) {
        movie->hevc = contents[1] > contents[0];
        movie->parameters.count = 0;
    }
    if (!file->sibling && contents[movie->hevc] != HOLDS_PARAMETERS)
        return fail(error, "%s has no sound index, as when a recording is cut off before it is closed; %s",
                    file->window.file->path,
                    contents[movie->hevc] == HOLDS_SLICES
                        ? "to have it recovered, put a whole video from the same camera and settings in its folder"
                        : "only H.264 and HEVC are recovered, so rebuild it with a repair tool such as untrunc");
    file->recovered = true;
    int code = start_demuxer(file, movie->hevc ? "hevc" : "h264");
    return code >= 0 ? choose_streams(file, error) : fail_opening(file, code, error);
}

bool video_open(Source *source, const SourceFile *from, size_t block, VideoFile *file, Error *error) {
    bool unindexed;
    Error fault = {0};
    if (open_whole(source, from, block, file, &unindexed, &fault))
        return true;
    if (!unindexed)
        *error = fault;
    return unindexed && recover(file, error);
}

void video_close(VideoFile *file) {
    stop_demuxer(file);
    array_free(&file->unclosed.parameters);
    window_free(&file->window);
}

bool video_next_packet(VideoFile *file, const AVStream *stream, bool *more, Error *error) {
    file->format->streams[stream->index]->discard = AVDISCARD_DEFAULT;
    for (int errors = 0, code = 0;
         errors < MAX_READ_ERRORS && code != AVERROR_EOF && file->failure.kind != ERROR_SYSTEM; errors += code < 0) {
        file->av->av_packet_unref(file->packet);
        code = file->av->av_read_frame(file->format, file->packet);
        if ((*more = code >= 0 && file->packet->stream_index == stream->index))
            return true;
    }
    *more = false;
    if (file->failure.kind == ERROR_SYSTEM)
        *error = file->failure;
    return file->failure.kind != ERROR_SYSTEM;
}

/* The rate in a raw stream's own parameter sets. Newer FFmpeg gives H.264's fields, two a frame, as r_frame_rate. */
static AVRational coded_rate(const AVStream *stream) {
#if LIBAVCODEC_VERSION_INT >= AV_VERSION_INT(60, 11, 100)
    return stream->codecpar->framerate;
#else
    return stream->r_frame_rate;
#endif
}

/* The demuxer of raw streams makes up an average, so there only the stream's own timing counts. */
static double stated_rate(const VideoFile *file) {
    const AVStream *stream = file->video;
    AVRational rate = file->recovered                  ? coded_rate(stream)
                      : stream->avg_frame_rate.num > 0 ? stream->avg_frame_rate
                                                       : stream->r_frame_rate;
    return rate.num > 0 && rate.den > 0 && av_q2d(rate) <= FASTEST_RATE ? av_q2d(rate) : NAN;
}

double video_interval(const VideoFile *file) {
    return file->sibling ? file->sibling_interval : 1 / (isnan(stated_rate(file)) ? USUAL_RATE : stated_rate(file));
}
